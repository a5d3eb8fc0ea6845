function [F, V, T, report] = sheet(A, varargin)
%SHEET Find the mid-surface and wall thickness of a thin-walled part in a CT scan.
%   [F, V, T, REPORT] = scanfit.sheet(A) takes a three-dimensional array, which is not copied, or
%   a file's name and the options of scanfit.readVolume. T is the thickness at each vertex: show it
%   with patch('Faces', F, 'Vertices', V, 'CData', T, 'FaceColor', 'interp'). REPORT.bulks has the
%   regions that have no mid-surface, and REPORT.bulky is 1 at the vertices in them.
%
%   'Spacing', 'Origin'   of an array: the distances between voxels, and the place of A(1, 1, 1)
%   'Directions'          3-by-3: its columns are those of the three indices
%   'Values'              take A as n-by-3 scattered samples that have these n values
%   'Threshold'           values above this are material; by default from the histogram
%   'Material'            the value of a thick piece of it; by default from the walls' profiles
%   'MaxThickness'        what is thicker is bulky
%   'Cell', 'CoverTolerance'   override what is estimated from the volume
%   'File'                write the mesh too; PLY holds the thickness, and junctions are no obstacle
%
%   Walls too thin to show the material's value give the warning scanfit:unresolved.

given = scanfit.internal.plain({A, varargin{:}});
[F, V, T, report] = scanfit.internal.call('sheet', given{:});
if ~report.resolved
  warning('scanfit:unresolved', 'Thicknesses are right only in proportion; give ''Material''.');
end
end
