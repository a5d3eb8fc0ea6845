function [X, d, patches, uv] = closest(S, P, varargin)
%CLOSEST Find the closest points of a spline or an atlas.
%   [X, D, PATCHES, UV] = scanfit.closest(S, P). The distance D is positive outside.

given = scanfit.internal.plain({S, P, varargin{:}});
[X, d, patches, uv] = scanfit.internal.call('closest', given{:});
end
