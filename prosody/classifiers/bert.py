"""A pretrained text encoder of the BERT family: BERT, MiniLM, RoBERTa or XLM-RoBERTa.

It is not in the papers. It has read far more text than any corpus with prosodic labels has. The
forward pass is written out here, since `transformers` takes seconds to import; a test compares the
two. Adapters are the low-rank updates of Hu et al. (2021), known as LoRA.
"""

import hashlib
import json
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from prosody.classifiers.word_pieces import NO_PIECE, PIECES_A_WORD, WordPieces
from speechdata import hub
from speechdata.errors import ModelError
from speechdata.files import AnyPath, read_text

# What is fetched of a model on the hub.
_FILES = ("config.json", "tokenizer.json", "model.safetensors")
_PIECE_TABLE = "embeddings/word_embeddings/weight"
_POSITION_TABLE = "embeddings/position_embeddings/weight"
_PROJECTIONS = ("attention/self/query", "attention/self/key", "attention/self/value")
_ADAPTED = (*_PROJECTIONS, "attention/output/dense", "intermediate/dense", "output/dense")
# A stored weight is a whole number of at most this size, times the scale of its row.
_LEVELS, _PIECE_LEVELS = 31, 11


class Architecture(NamedTuple):
    """What the tensors do not tell of an encoder. The defaults are BERT's."""

    heads: int
    layer_norm_epsilon: float = 1e-12
    # RoBERTa counts positions from 2.
    first_position: int = 0


class TextEncoder(nn.Module):
    """Turns chains of words into a vector for each word in its context.

    `tensors` have BERT's own names, with slashes for dots.
    """

    def __init__(
        self, pieces: WordPieces, architecture: Architecture, tensors: Mapping[str, Tensor]
    ) -> None:
        super().__init__()
        self.pieces = pieces
        self.architecture = architecture
        self.tensors = nn.ParameterDict(
            {name: nn.Parameter(tensor, requires_grad=False) for name, tensor in tensors.items()}
        )
        self.adapters = nn.ParameterDict()
        self.width: int = tensors[_PIECE_TABLE].shape[1]
        self.layers = sum(name.endswith("query/bias") for name in tensors)

    @classmethod
    def fetch(cls, name: AnyPath) -> "TextEncoder":
        """Read an encoder from a folder, or from the hub by its name."""
        return cls.read(Path(name) if Path(name).is_dir() else hub.fetch(name, _FILES))

    @classmethod
    def read(cls, folder: Path) -> "TextEncoder":
        """Read an encoder as Hugging Face keeps it.

        The folder has config.json, model.safetensors, and tokenizer.json or, for an uncased
        BERT, vocab.txt.
        """
        from safetensors import SafetensorError
        from safetensors.torch import load_file

        configuration = read_text(folder / "config.json", ModelError)
        try:
            architecture = _architecture(json.loads(configuration))
            tensors = {
                name: tensor.float()
                for stored_name, tensor in load_file(folder / "model.safetensors").items()
                if (name := _tensor_name(stored_name)) and tensor.is_floating_point()
            }
            encoder = cls(_read_pieces(folder), architecture, tensors)
            encoder.check()
        except (
            OSError,
            SafetensorError,
            ValueError,
            LookupError,
            TypeError,
            RuntimeError,
        ) as error:
            cause = f"{type(error).__name__}: {error}"[:200]
            raise ModelError(f"this is no BERT that can be used ({cause})", folder) from None
        return encoder

    def check(self) -> None:
        """Raise what a later call would, if a tensor is missing or has the wrong shape."""
        if len(self.pieces) > len(self.tensors[_PIECE_TABLE]):
            raise ValueError("some word pieces have no embedding")
        with torch.no_grad():
            self(torch.zeros((1, 1, PIECES_A_WORD), dtype=torch.int64))

    def digest(self) -> str:
        """Tells encoders apart. It reads only the biases, which any training changes."""
        digest = hashlib.sha256()
        for name in sorted(name for name in self.tensors if name.endswith("bias")):
            digest.update(self.tensors[name].detach().cpu().numpy().tobytes())
        return digest.hexdigest()[:16]

    def keep_layers(self, count: int) -> None:
        """Drop the layers above the first `count`."""
        for name in list(self.tensors):
            if _layer_of(name) >= count:
                del self.tensors[name]
        self.layers = min(self.layers, count)

    @property
    def piece_table(self) -> Tensor:
        """The embedding of each piece, shape (pieces, width)."""
        return self.tensors[_PIECE_TABLE]

    def keep_pieces_for(self, words: Collection[str], size: int) -> None:
        """Drop the pieces of other languages, if there are over `size` pieces."""
        if pruned := self.pieces.pruned(words, size):
            self.pieces, numbers = pruned
            table = self.tensors[_PIECE_TABLE][numbers]
            self.tensors[_PIECE_TABLE] = nn.Parameter(table, requires_grad=False)

    def unfreeze(self, first_layer: int) -> None:
        """Let the layers from `first_layer` up learn.

        The embeddings never do: training would move only the pieces that it sees, away from all
        the others. What stays frozen is rounded now, so that the rest learns to fit it as stored.
        """
        for name, tensor in self.tensors.items():
            tensor.requires_grad_(_layer_of(name) >= first_layer)
        for name, (steps, scales) in self.quantised().items():
            if not self.tensors[name].requires_grad:
                self.tensors[name].copy_(steps * scales)

    def add_adapters(self, first_layer: int, rank: int) -> None:
        """Give each linear map from `first_layer` up a low-rank update, which starts at zero."""
        for layer in range(first_layer, self.layers):
            for name in (f"encoder/layer/{layer}/{part}" for part in _ADAPTED):
                weight = self.tensors[f"{name}/weight"]
                outputs, inputs = weight.shape
                self.adapters[f"{name}/down"] = weight.new_empty(rank, inputs).normal_(
                    std=inputs**-0.5
                )
                self.adapters[f"{name}/up"] = weight.new_zeros(outputs, rank)

    def quantised(self) -> dict[str, tuple[Tensor, Tensor]]:
        """The large tensors as small whole numbers, each with a scale for every row."""
        quantised = {}
        for name, tensor in self.tensors.items():
            if name == _PIECE_TABLE or (tensor.ndim == 2 and name.startswith("encoder")):
                values = tensor.detach().cpu()
                levels = _PIECE_LEVELS if name == _PIECE_TABLE else _LEVELS
                scales = values.abs().amax(dim=1, keepdim=True).clamp(min=1e-9) / levels
                quantised[name] = (values / scales).round().to(torch.int8), scales
        return quantised

    def forward(self, pieces: Tensor) -> Tensor:
        """Encode a batch of chains.

        Args:
            pieces: Shape (chains, words, PIECES_A_WORD), from `WordPieces.encode`. A shorter
                chain is padded with NO_PIECE.

        Returns:
            Shape (chains, words, width): for each word, the mean of the states of its pieces.
        """
        is_piece = pieces != NO_PIECE
        lengths = is_piece.sum(dim=(1, 2)) + 2
        chains = torch.arange(len(pieces), device=pieces.device)
        # Each piece's place in its sequence. Padding goes to place 0, which is then overwritten.
        places = is_piece.flatten(1).cumsum(dim=1) * is_piece.flatten(1)
        sequences = pieces.new_zeros(len(pieces), int(lengths.max()))
        sequences.scatter_(1, places, pieces.flatten(1))
        sequences[:, 0] = self.pieces.first
        sequences[chains, lengths - 1] = self.pieces.last
        is_visible = torch.arange(sequences.shape[1], device=pieces.device) < lengths[:, None]
        # The states are those of the visible pieces alone, one sequence after the other.
        states = self._transform(sequences, is_visible).float()
        firsts = lengths.cumsum(dim=0) - lengths
        shares = is_piece / is_piece.sum(dim=2, keepdim=True).clamp(min=1)
        of_pieces = states[firsts[:, None] + places].unflatten(1, pieces.shape[1:])
        return (of_pieces * shares[..., None]).sum(dim=2)

    def _transform(self, sequences: Tensor, is_visible: Tensor) -> Tensor:
        """Shape (visible pieces, width). Only attention needs the padding, and is cheap."""
        position_table = self.tensors[_POSITION_TABLE][self.architecture.first_position :]
        chains, positions = is_visible.nonzero(as_tuple=True)
        states = self.tensors[_PIECE_TABLE][sequences[chains, positions]]
        states = states + self.tensors["embeddings/token_type_embeddings/weight"][0]
        # Only a chain of nothing but very long words runs out of positions.
        states = states + position_table[positions.clamp(max=len(position_table) - 1)]
        states = self._normalise("embeddings", states)
        # The row of each place in the padded batch, and the reverse. Padding repeats a real row.
        rows = is_visible.flatten().cumsum(dim=0) - 1
        places = chains * sequences.shape[1] + positions
        for layer in (f"encoder/layer/{index}" for index in range(self.layers)):
            query, key, value = (
                self._linear(f"{layer}/{name}", states)
                .index_select(0, rows)
                .view(*sequences.shape, self.architecture.heads, -1)
                .transpose(1, 2)
                for name in _PROJECTIONS
            )
            # On a CPU, attention is slower in half precision than in single.
            with torch.autocast("cpu", enabled=False):
                attended = functional.scaled_dot_product_attention(
                    query.float(), key.float(), value.float(), is_visible[:, None, None]
                )
            attended = attended.transpose(1, 2).reshape(-1, self.width).index_select(0, places)
            states = self._add_to(states, f"{layer}/attention/output", attended)
            inner = functional.gelu(self._linear(f"{layer}/intermediate/dense", states))
            states = self._add_to(states, f"{layer}/output", inner)
        return states

    def _linear(self, name: str, inputs: Tensor) -> Tensor:
        weight, bias = self.tensors[f"{name}/weight"], self.tensors[f"{name}/bias"]
        outputs = functional.linear(inputs, weight, bias)
        if f"{name}/up" in self.adapters:
            narrow = functional.linear(inputs, self.adapters[f"{name}/down"])
            outputs = outputs + functional.linear(narrow, self.adapters[f"{name}/up"])
        return outputs

    def _add_to(self, states: Tensor, name: str, inputs: Tensor) -> Tensor:
        """A residual connection. The sum has the precision of the update, which may be lower."""
        update = self._linear(f"{name}/dense", inputs)
        return self._normalise(name, states.to(update.dtype) + update)

    def _normalise(self, name: str, states: Tensor) -> Tensor:
        weight, bias = (self.tensors[f"{name}/LayerNorm/{kind}"] for kind in ("weight", "bias"))
        epsilon = self.architecture.layer_norm_epsilon
        return functional.layer_norm(states, (self.width,), weight, bias, epsilon)


def _architecture(configuration: Mapping[str, object]) -> Architecture:
    kind, activation = configuration["model_type"], configuration["hidden_act"]
    if kind not in ("bert", "roberta", "xlm-roberta") or activation != "gelu":
        raise ValueError(f"it is {kind} with {activation}")
    return Architecture(
        int(str(configuration["num_attention_heads"])),
        float(str(configuration.get("layer_norm_eps", 1e-12))),
        first_position=0 if kind == "bert" else 2,
    )


def _read_pieces(folder: Path) -> WordPieces:
    if (folder / "tokenizer.json").exists():
        return WordPieces.from_json(read_text(folder / "tokenizer.json", ModelError))
    lines = read_text(folder / "vocab.txt", ModelError).rstrip("\n").split("\n")
    return WordPieces.from_list(lines)


def _tensor_name(stored_name: str) -> str | None:
    """None for a tensor of a task's head. Old files say gamma and beta for weight and bias."""
    match = re.fullmatch(r"(?:bert\.|roberta\.)?((?:embeddings|encoder)\..*)", stored_name)
    if match is None:
        return None
    return match[1].replace(".gamma", ".weight").replace(".beta", ".bias").replace(".", "/")


def _layer_of(name: str) -> int:
    """The embeddings count as layer -1."""
    return int(name.split("/")[2]) if name.startswith("encoder/layer/") else -1
