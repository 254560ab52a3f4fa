"""How alike two words are, by the encoder's embeddings of their pieces.

Words that can stand in each other's place lie close together there: "monday" and "tuesday", "salt"
and "pepper". Closeness is counted in neighbours, so that it means the same for every encoder.
"""

import torch
from torch.nn.functional import normalize

from prosody.text.network import TextNetwork


@torch.inference_mode()
def share_closer(network: TextNetwork, first: str, second: str) -> float:
    """The share of the vocabulary that is closer to one of two words than the other word is."""
    table = network.encoder.piece_table
    centre = table.mean(dim=0)
    pieces = (network.encoder.pieces.split(network.likely_spelling(one)) for one in (first, second))
    words = normalize(torch.stack([table[list(own)].mean(dim=0) - centre for own in pieces]))
    # The cosines with the centred pieces, without a centred copy of the whole table.
    lengths = torch.cdist(table, centre[None]).clamp(min=1e-9)
    cosines = (table @ words.T - centre @ words.T) / lengths
    return float((cosines > words[0] @ words[1]).float().mean(dim=0).min())
