function [F, V] = tessellate(S, tolerance, varargin)
%TESSELLATE Make a mesh of a spline, without cracks.
%   [F, V] = scanfit.tessellate(S, TOLERANCE) stays within TOLERANCE of the spline.

given = scanfit.internal.plain({S, tolerance, varargin{:}});
[F, V] = scanfit.internal.call('tessellate', given{:});
end
