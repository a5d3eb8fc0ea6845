function [F, V] = interpolate(A, P, varargin)
%INTERPOLATE Make the mesh of an atlas's topology that passes through the points.
%   [F, V] = scanfit.interpolate(A, P) joins the points as they lie in the domain.

given = scanfit.internal.plain({P, A, varargin{:}});
[F, V] = scanfit.internal.call('interpolate', given{:});
end
