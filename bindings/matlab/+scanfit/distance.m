function G = distance(P, varargin)
%DISTANCE Make the field of the unsigned distance to a scan.
%   G = scanfit.distance(P) is for scanfit.evaluate and scanfit.write.
%
%   'Cell'     the width of a cell of its grid; by default about the spacing
%   'Cutoff'   greater distances are given as this one, and cost nothing

given = scanfit.internal.plain({P, varargin{:}});
G = scanfit.internal.call('distance', given{:});
end
