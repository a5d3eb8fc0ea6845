function [F, V, T] = texture(A, chord, varargin)
%TEXTURE Make a mesh of an atlas, with texture coordinates.
%   [F, V, T] = scanfit.texture(A, CHORD) gives each chart a tile of the unit square. A row of
%   T holds u and v at each corner of that face, or NaN if no tile has the face.
%
%   'Regions'   a cell array of charts and quads, as in scanfit.map, to give the tiles to
%   'File'      also write the mesh to this OBJ file

given = scanfit.internal.plain({A, chord, varargin{:}});
[F, V, T] = scanfit.internal.call('texture', given{:});
end
