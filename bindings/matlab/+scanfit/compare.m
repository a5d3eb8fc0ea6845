function [d, statistics] = compare(model, P, varargin)
%COMPARE Measure points against a model.
%   [D, STATISTICS] = scanfit.compare(MODEL, P) gives signed distances, positive outside.
%   MODEL is a spline, an atlas, a field, or struct('faces', F, 'vertices', V).
%
%   'Tolerance'   count the points within this distance, and below and above it

given = scanfit.internal.plain({model, P, varargin{:}});
[d, statistics] = scanfit.internal.call('compare', given{:});
end
