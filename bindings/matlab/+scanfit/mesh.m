function [F, V, report, N, C] = mesh(P, varargin)
%MESH Reconstruct a triangle mesh from a scan.
%   [F, V, REPORT, N, C] = scanfit.mesh(P) takes an n-by-3 matrix, single or double, or a file's
%   name and the options of scanfit.read. Show the result with patch('Faces', F, 'Vertices', V).
%   N has the vertices' normals, and C their colours if the scan has any.
%
%   'Method'       'auto' (default), 'hoppe', 'levelset', 'cover', 'charts' or 'offset'
%   'Surface'      gaps to fill: 'auto' (default), 'closed' (all) or 'open' (none)
%   'Triangles'    simplify to at most so many
%   'Tolerance'    simplify within this distance
%   'Neighbours', 'Reach', 'Cell'   override what is estimated from the scan
%
%   With a matrix: 'Normals', 'Viewpoints' and 'Colours', each n-by-3; and for level sets,
%   'Segments' and 'Faces', whose rows join rows of P.
%   Level sets: 'Power', 'Steps', 'Offset', 'ExteriorSeeds', 'KeepOutliers'.
%   Covers: 'CoverTolerance', 'Fidelity', 'Smoothing', 'NoCut', 'NoDiffusion', 'Isotropic',
%   'Tetrahedra'. Each is as the command line's option of that name.
%   Charts: those of scanfit.atlas but for 'Mesh'.

given = scanfit.internal.plain({P, varargin{:}});
[F, V, report, N, C] = scanfit.internal.call('mesh', given{:});
end
