function [S, report] = spline(P, varargin)
%SPLINE Fit a tangent-continuous network of B-spline patches to a scan.
%   [S, REPORT] = scanfit.spline(P) takes an n-by-3 matrix or a file's name. Patch k is
%   spmak(S.patches(k).knots, S.patches(k).coefs), over the unit square. Its corners are
%   numbered in .corners, and .neighbours holds the patch beyond each side, or 0.
%   The other functions use S.bytes, so a change to S.patches has no effect on them.
%
%   'Tolerance'    how far a point may be from the surface; by default from the noise
%   'MaxPatches'   stop refining at so many
%   'Fairness'     how much smoothness counts, from 0.001 to 1000
%   'Mesh'         a struct of faces and vertices, which settles the topology
%
%   'Method', 'Surface' and 'Normals' are as in scanfit.mesh. A tolerance that is missed
%   gives the best surface, and the warning scanfit:toleranceMissed. REPORT.missedPatches
%   lists where, and REPORT.outlierRows the points that took no part.

given = scanfit.internal.plain({P, varargin{:}});
[S, report] = scanfit.internal.call('spline', given{:});
if report.beyond > 0
  warning('scanfit:toleranceMissed', '%d points are beyond the tolerance, by up to %g.', ...
    report.beyond, report.deviationMax - report.tolerance);
end
end
