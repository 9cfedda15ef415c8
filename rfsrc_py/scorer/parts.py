"""What a scorer is made of, and the file that holds it."""

import io
from dataclasses import asdict, dataclass, field

import numpy as np

from rfsrc_py.core import storage
from rfsrc_py.core.arrays import Floats
from rfsrc_py.scorer.decisions import Cut
from rfsrc_py.scorer.drift import Reference
from rfsrc_py.scorer.link import Link
from rfsrc_py.scorer.trees import TreeArrays
from rfsrc_py.table.schema import Schema
from rfsrc_py.table.spelling import Spelling


@dataclass(frozen=True)
class Parts:
    """Only the models of ``Selection.fit`` have the last four, which came with format 3."""

    trees: TreeArrays
    schema: Schema
    cut: Cut | None
    seed: int  # that settles tied votes
    link: Link | None = None  # without one, the prediction is the mean of the trees, as in R
    reference: Reference | None = None
    spelling: Spelling = field(default_factory=Spelling)
    covers: Floats | None = None  # for boosted trees, the training rows that reach each leaf

    def to_bytes(self, pickled: bool) -> bytes:
        manifest: storage.Document = {"schema": self.schema.to_json(pickled)}
        manifest |= {"cut": self.cut, "seed": self.seed, "spelling": asdict(self.spelling)}
        for name, part in {"link": self.link, "reference": self.reference}.items():
            manifest[name] = part and part._asdict()
        files = self.trees.to_files()
        if self.covers is not None:
            np.save(covers := io.BytesIO(), self.covers)
            files["covers.npy"] = covers.getvalue()
        return storage.pack("Scorer", manifest, files)

    @classmethod
    def from_files(
        cls, manifest: storage.Document, files: dict[str, bytes], pickled: bool
    ) -> "Parts":
        """Raises LookupError, TypeError, ValueError or EOFError if they are damaged."""
        trees, covers = TreeArrays.from_files(files), None
        if "covers.npy" in files:
            covers = np.load(io.BytesIO(files["covers.npy"])).reshape(len(trees.values))
        link, reference = manifest.get("link"), manifest.get("reference")
        return cls(
            trees,
            Schema.from_json(manifest["schema"], pickled),
            Cut(*manifest["cut"]) if manifest["cut"] else None,
            int(manifest["seed"]),
            Link.from_json(link) if link else None,
            Reference.from_json(reference) if reference else None,
            Spelling(**manifest.get("spelling", {})),
            covers,
        )
