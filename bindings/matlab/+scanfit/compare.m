function [d, statistics] = compare(model, P, varargin)
%COMPARE Measure points against a model.
%   [D, STATISTICS] = scanfit.compare(MODEL, P) gives signed distances, positive outside.
%   MODEL is a spline, a field, or struct('faces', F, 'vertices', V).

given = scanfit.internal.plain({model, P, varargin{:}});
[d, statistics] = scanfit.internal.call('compare', given{:});
end
