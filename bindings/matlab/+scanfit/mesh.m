function [F, V, report] = mesh(P, varargin)
%MESH Reconstruct a triangle mesh from a scan.
%   [F, V, REPORT] = scanfit.mesh(P) takes an n-by-3 matrix, single or double, or a file's
%   name. Show the result with patch('Faces', F, 'Vertices', V).
%
%   'Method'       'auto' (default), 'hoppe', 'levelset', 'cover' or 'offset'
%   'Surface'      gaps to fill: 'auto' (default), 'closed' (all) or 'open' (none)
%   'Normals'      outward normals, n-by-3
%   'Triangles'    simplify to at most so many
%   'Tolerance'    simplify within this distance
%   'Neighbours', 'Reach', 'Cell'   override what is estimated from the scan

given = scanfit.internal.plain({P, varargin{:}});
[F, V, report] = scanfit.internal.call('mesh', given{:});
end
