function write(file, model, varargin)
%WRITE Write a model in the format that the file's extension names.
%   scanfit.write(FILE, MODEL) takes struct('faces', F, 'vertices', V) for PLY, STL, OBJ, OFF
%   or GLB; a field for .sfit; an atlas for any of those; and a spline for STEP and IGES too.
%   A volume, given as to scanfit.sheet, goes to .nrrd.
%
%   'Unit'          of a spline's numbers: 'mm' (default), 'cm', 'm' or 'in'
%   'Name'          the part's name
%   'SmoothFaces'   true splits each patch into nine faces, for kernels that offset only those
%   'Chord'         how far a mesh may be from a spline or an atlas

given = scanfit.internal.plain({file, model, varargin{:}});
scanfit.internal.call('write', given{:});
end
