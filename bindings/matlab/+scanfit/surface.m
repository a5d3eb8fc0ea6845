function [F, V, report] = surface(A, varargin)
%SURFACE Make the closed surface between material and air in a CT scan.
%   [F, V, REPORT] = scanfit.surface(A) takes a volume, 'Threshold', 'Cell' and 'CoverTolerance'
%   as scanfit.sheet does.
%
%   'Triangles'    simplify to at most so many
%   'Tolerance'    simplify within this distance

given = scanfit.internal.plain({A, varargin{:}});
[F, V, report] = scanfit.internal.call('surface', given{:});
end
