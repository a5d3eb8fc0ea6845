% Meshes points on a ring, fits a solid to them, and writes it as STEP.
[u, v] = meshgrid(2 * pi * (1:80) / 80, 2 * pi * (1:30) / 30);
P = [(30 + 10 * cos(v(:))) .* [cos(u(:)), sin(u(:))], 10 * sin(v(:))];

[F, V, report] = scanfit.mesh(P);   % patch('Faces', F, 'Vertices', V, 'FaceColor', 'w') shows it
S = scanfit.spline(P, 'Tolerance', 0.2);
scanfit.write('ring.step', S, 'Unit', 'mm');
fprintf('genus %d, %d patches, within %.2f mm\n', report.genus, numel(S.patches), max(abs(scanfit.compare(S, P))));
