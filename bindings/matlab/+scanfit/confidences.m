function c = confidences(P, varargin)
%CONFIDENCES Say how far spherical covers believe each point.
%   C = scanfit.confidences(P) has a row for each row of P: nearly 0 for an outlier, up to 1,
%   or NaN where the point is not finite or repeats an earlier one.

given = scanfit.internal.plain({P, varargin{:}});
c = scanfit.internal.call('confidences', given{:});
end
