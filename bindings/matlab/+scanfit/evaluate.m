function [X, N, K] = evaluate(S, patches, uv, varargin)
%EVALUATE Evaluate a spline.
%   [X, N, K] = scanfit.evaluate(S, PATCHES, UV) gives positions, outward unit normals and the
%   two principal curvatures. UV is n-by-2, from 0 to 1, and PATCHES holds one number or n.

given = scanfit.internal.plain({S, patches, uv, varargin{:}});
[X, N, K] = scanfit.internal.call('evaluate', given{:});
end
