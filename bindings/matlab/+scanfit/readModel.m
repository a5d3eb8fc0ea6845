function model = readModel(file, varargin)
%READMODEL Read a model that scanfit.write, or anything else, has written.
%   MODEL = scanfit.readModel(FILE) gives the surface in a .sfit file, or the struct of faces and
%   vertices in a PLY, STL, OBJ or OFF file.

given = scanfit.internal.plain({file, varargin{:}});
model = scanfit.internal.call('readModel', given{:});
end
