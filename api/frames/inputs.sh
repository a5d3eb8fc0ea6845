# The files that the manual's examples read. A file is told by its content, so any name will do.
set -e
scanfit sample torus --points 3000 --outliers 1% -o scan.ply
scanfit sample torus --points 20 -o probes.xyz
scanfit spline scan.ply -o part.sfit -o part.stl -o part.ply --tolerance 0.5%
scanfit convert scan.ply -o site.xyz && mv site.xyz site.csv
for name in scan.e57 north.e57 south.laz huge.laz; do cp scan.ply $name; done
gzip -k part.ply
seq 40 | awk '{print int($1 / 10), sin($1), cos($1), sqrt($1)}' >slices.txt
awk 'BEGIN {for (z = -3.5; z < 4; z++) for (a = 0; a < 6.2; a += 0.15)
    print sqrt(16 - z * z) * cos(a), sqrt(16 - z * z) * sin(a), z}' >contours.txt
scanfit sample sphere --voxels 32 --wall 0.3 -o ct.nrrd
