"""The default method beside screened Poisson in MeshLab and Open3D, on simulated scans.

Each tool goes from a file of bare points to a mesh file, on two threads. The error is the mean
distance between the mesh and the true shape, both ways, in % of the diagonal.
Run it with bench/run, which installs the peers: bench/run peers.py [POINTS ...]
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import WORK, sample, scanfit, table, timed
from numpy.typing import NDArray

SCANS = [
    ("bracket", ["--noise", "0.05%"]),
    ("block", ["--noise", "0.01%"]),  # Open3D does not finish on exactly flat faces.
    ("torus", ["--noise", "0.2%"]),
    ("bracket", ["--noise", "0.05%", "--outliers", "5%"]),
]
DEPTH = 8
NEIGHBOURS = 20


def meshlab(source: str, target: str) -> None:
    import pymeshlab

    meshes = pymeshlab.MeshSet()
    meshes.load_new_mesh(source)
    meshes.compute_normal_for_point_clouds(k=NEIGHBOURS)
    meshes.generate_surface_reconstruction_screened_poisson(depth=DEPTH, threads=2)
    meshes.save_current_mesh(target)


def open3d_poisson(source: str, target: str) -> None:
    import open3d

    cloud = open3d.io.read_point_cloud(source)
    cloud.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(NEIGHBOURS))
    cloud.orient_normals_consistent_tangent_plane(NEIGHBOURS)
    poisson = open3d.geometry.TriangleMesh.create_from_point_cloud_poisson
    open3d.io.write_triangle_mesh(target, poisson(cloud, depth=DEPTH, n_threads=2)[0])


PEERS: dict[str, Callable[[str, str], None]] = {"pymeshlab": meshlab, "open3d": open3d_poisson}


def error(mesh_path: Path, shape: str) -> float:
    """Against a dense flawless scan, whose points stand for their tangent planes."""
    import open3d

    truth = open3d.io.read_point_cloud(str(sample(shape, 300_000, "--normals", "--seed", "9")))
    points, normals = np.asarray(truth.points), np.asarray(truth.normals)
    mesh = open3d.io.read_triangle_mesh(str(mesh_path))
    scene = open3d.t.geometry.RaycastingScene()
    scene.add_triangles(open3d.t.geometry.TriangleMesh.from_legacy(mesh))
    to_mesh = scene.compute_distance(points[:20_000].astype("f4")).numpy()

    open3d.utility.random.seed(1)
    on_mesh = np.asarray(mesh.sample_points_uniformly(20_000).points)
    search = open3d.core.nns.NearestNeighborSearch(open3d.core.Tensor(points))
    search.knn_index()
    nearest = search.knn_search(open3d.core.Tensor(on_mesh), 1)[0].numpy()[:, 0]
    offsets: NDArray[np.float64] = on_mesh - points[nearest]
    diagonal = float(np.linalg.norm(np.ptp(points, axis=0)))
    # Far from the shape, the nearest point's plane would flatter a false surface.
    beyond = np.linalg.norm(offsets, axis=1) - 0.01 * diagonal
    to_truth = np.maximum(np.abs((offsets * normals[nearest]).sum(1)), beyond)
    return float(50 * (to_mesh.mean() + to_truth.mean()) / diagonal)


def compare(shape: str, options: list[str], points: int) -> list[object]:
    scan, target = sample(shape, points, *options), WORK / "mesh.ply"

    def cell(seconds: float, peak: int) -> str:
        return f"{error(target, shape):.4f}%, {seconds:.1f} s, {peak / 1e6:.0f} MB"

    ours = scanfit("mesh", scan, "-o", target, "--threads", 2, repeats=3)[0]
    row: list[object] = [" ".join([shape, *options]), f"{points:,}"]
    row.append(cell(ours.seconds, ours.peak_bytes))
    for peer in PEERS:
        run = timed(sys.executable, __file__, peer, scan, target)
        row.append(cell(float(run.stdout.split()[-1]), run.peak_bytes))
    return row


def main(arguments: list[str]) -> None:
    if arguments and arguments[0] in PEERS:
        # A peer's time leaves out loading its library; its memory cannot.
        __import__(arguments[0])
        start = time.perf_counter()
        PEERS[arguments[0]](*arguments[1:])
        print(time.perf_counter() - start)
        return
    counts = [int(count) for count in arguments] or [100_000]
    rows = [compare(shape, options, count) for count in counts for shape, options in SCANS]
    table([["scan", "points", "scanfit", "MeshLab", "Open3D"], *rows])


if __name__ == "__main__":
    main(sys.argv[1:])
