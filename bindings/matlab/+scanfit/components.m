function [labels, parts] = components(P, varargin)
%COMPONENTS Find the separate parts of a scan, and its outliers.
%   [LABELS, PARTS] = scanfit.components(P) numbers the parts from 1, largest first, and gives
%   an outlier 0. P(LABELS > 0, :) is the clean scan. PARTS has their points, area and volume,
%   and whether each is closed.
%
%   'Scale'       the distance at which points join; by default it follows the sampling
%   'MinPoints'   a part with fewer points is a clump of outliers

given = scanfit.internal.plain({P, varargin{:}});
[labels, parts] = scanfit.internal.call('components', given{:});
end
