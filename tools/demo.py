"""Cast in a sample file, and print a few hits on each object."""

from pathlib import Path

import bpy

import raypoly_addon

SAMPLE = Path(__file__).resolve().parents[1] / "sample_blends" / "algorithms.blend"


def main() -> None:
    raypoly_addon.register()
    bpy.ops.wm.open_mainfile(filepath=str(SAMPLE))
    bpy.context.scene.raypoly.engine = "NUMPY"
    bpy.ops.raypoly.cast()
    result = bpy.context.scene.raypoly.result
    print(f"\n{'ray':>5}  {'object':20}{'surface':12}{'distance':>10}  {'position':26}normal")
    for name in sorted(result.counts_by_name):
        hits = result.hits.on(name)
        for row in {0, len(hits) // 2}:
            surface = f"polygon {hits.face[row]}" if hits.face[row] >= 0 else "quadric"
            position, normal = (
                " ".join(f"{value:7.3f}" for value in vectors[row])
                for vectors in (hits.position, hits.normal)
            )
            what = f"{hits.ray[row]:5}  {name:20}{surface:12}"
            print(f"{what}{hits.distance[row]:10.6f}  {position:26}{normal}")
    print(f"\n{SAMPLE.name}: {result.summary()}")
    raypoly_addon.unregister()


if __name__ == "__main__":
    main()
