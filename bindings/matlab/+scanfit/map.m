function [uv, bodies] = map(A, from, to, bodies, uv, varargin)
%MAP Change coordinates on an atlas from one parametrisation to another.
%   [UV, BODIES] = scanfit.map(A, FROM, TO, BODIES, UV) gives NaN where a row of UV is not in
%   both. FROM and TO are each [] for the domain, a chart's number for its unit disc, or four
%   rows of body, u and v for the unit square between those corners, counter-clockwise.

given = scanfit.internal.plain({A, from, to, bodies, uv, varargin{:}});
[uv, bodies] = scanfit.internal.call('map', given{:});
end
