"""Reproduces protocol 2's test vectors from docs/messages.md, with none of encctrl's code.

    pip install cryptography
    python crates/encctrl/tests/golden/check_v2.py

It takes the sensor's random choices from the recording: each body, after checking that it decrypts
to its input, and each first column. Each tag, ticket, reply and output is made anew.
"""

import hashlib
import json
import math
import struct
from pathlib import Path
from typing import Any

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

Json = dict[str, Any]


def pack(number: int, size: int) -> bytes:
    return number.to_bytes(size, "little", signed=number < 0)


def unpack(data: bytes, size: int, signed: bool = False) -> list[int]:
    starts = range(0, len(data), size)
    return [int.from_bytes(data[i : i + size], "little", signed=signed) for i in starts]


def aes(key: bytes, blocks: bytes) -> bytes:
    return Cipher(algorithms.AES(key), modes.ECB()).encryptor().update(blocks)


def rounded(a: int, b: int | str) -> int:
    return (2 * abs(a) + int(b)) // (2 * int(b)) * (1 if a >= 0 else -1)


def held(value: Any, limit: Any) -> Any:
    return max(-limit, min(limit, value))


class Plan:
    def __init__(self, stored: Json) -> None:
        self.stored, self.law = stored, stored["law"]
        self.q, self.m = int(stored["modulus"]), self.law["window"]
        self.width = (self.q.bit_length() + 7) // 8
        self.tags = next(k for k in range(1, 52) if self.q**k >= 2**51)
        (self.control,), (self.residue,) = self.law["controls"], self.law["residues"]
        plain = {"output_point": [0.0], "reference_point": [0.0], "control_point": [0.0]}
        self.wiring = stored.get("wiring", plain)
        self.low = self.wiring.get("control_min", [None])[0] or -math.inf
        self.high = self.wiring.get("control_max", [None])[0] or math.inf

    def digest(self) -> bytes:
        law, wiring, startup = self.law, self.wiring, self.law["startup"]
        numbers = [self.stored["lwe_dimension"], self.tags, self.m, law["measurements"]]
        numbers += [len(law["inputs"]), 1, 1, len(startup["quantiser"]), 0]
        numbers += [self.q, law["noise_scale"], self.stored["dt"]]
        numbers += [each[name] for each in law["inputs"] for name in ("step", "limit")]
        for out in (self.control, self.residue["output"]):
            numbers += out["taps"] + out["feedback"] + out["startup"]
            numbers += [out["fine"], out["divisor"], out["range"], out["step"]]
        numbers += [self.residue["limit"], self.residue["dither"], startup["limit"]]
        numbers += [x for row in startup["quantiser"] for x in row]
        numbers += [0, 0, wiring.get("delay_steps", 0)]
        numbers += wiring["output_point"] + wiring["reference_point"] + wiring["control_point"]
        numbers += [self.low, self.high]
        encoded = (
            struct.pack("<d8x", x) if isinstance(x, float) else pack(int(x), 16) for x in numbers
        )
        return hashlib.sha256(b"encctrl plan" + b"".join(encoded)).digest()

    def centred(self, number: int) -> int:
        return (number + self.q // 2) % self.q - self.q // 2

    def taps(self, output: Json, steps: list[list[int]]) -> int:
        """The taps on each step's two inputs, plus the newest step's start-up term."""
        window = [x for step in steps[::-1] for x in step[:2]]
        total = sum(int(tap) * x for tap, x in zip(output["taps"], window, strict=False))
        return (total + sum(steps[-1][2:])) % self.q

    def fed_back(self, output: Json, residues: list[int]) -> int:
        limit = self.residue["limit"]
        past = [x for r in residues[::-1] for x in (held(r, limit), r - held(r, limit))]
        total = sum(int(gain) * x for gain, x in zip(output["feedback"], past, strict=False))
        return rounded(total, output["fine"])


class Keys:
    def __init__(self, plan: Plan, vectors: Json, seed: bytes) -> None:
        lwe, link = (bytes.fromhex(vectors[name]) for name in ("lwe_key", "link_key"))
        info = plan.digest() + hashlib.sha256(lwe).digest() + seed
        self.tag_key, seal_key = (
            HKDF(hashes.SHA256(), 32, b"encctrl protocol 2", info + label).derive(link)
            for label in (b"tags", b"seals")
        )
        self.plan, self.seed, self.seals = plan, seed, AESGCM(seal_key)
        self.key = unpack(lwe[9:], 1, signed=True)

    def pad(self, step: int, channel: int, tag: int) -> int:
        name = pack(step, 8) + pack(channel, 4) + pack(tag, 1)
        blocks = aes(self.tag_key, name + b"\0\0\0" + name + b"\1\0\0")
        return int.from_bytes(blocks, "little") * self.plan.q >> 256

    def product(self, step: int, channel: int) -> int:
        def word(lane: int, i: int) -> int:
            block = pack(i // 2, 3) + pack(lane, 1) + pack(channel, 4) + pack(step, 8)
            return unpack(aes(self.seed, block), 8)[i % 2]

        def entry(i: int) -> int:
            tries = (word(2 * a, i) + (word(2 * a + 1, i) << 64) for a in range(128))
            cut = (x % 2 ** self.plan.q.bit_length() for x in tries)
            return next((x for x in cut if x < self.plan.q), 0)

        return sum(entry(i) * sign for i, sign in enumerate(self.key) if sign)


def check_session(plan: Plan, keys: Keys, session: Json) -> None:
    law, width, scale = plan.law, plan.width, int(plan.law["noise_scale"])
    bodies, products, firsts, residues, memos = [], [], [], [], []
    tags: list[list[list[int]]] = [[] for _ in range(plan.tags)]
    for step, sent in enumerate(session["steps"]):
        request, count = bytes.fromhex(sent["request"]), 2 + (step < plan.m)
        bodies.append(unpack(request[: count * width], width))
        products.append([keys.product(step, channel) for channel in range(count)])
        for k, lane in enumerate(tags):
            alpha = keys.pad(0, 2**32 - 1, k)
            lane.append([alpha * c + keys.pad(step, i, k) for i, c in enumerate(bodies[-1])])
        tagged = b"".join(pack(x % plan.q, width) for lane in (bodies, *tags) for x in lane[-1])
        ticket, memo = request[len(tagged) :][:40], request[len(tagged) + 40 :]
        assert request.startswith(tagged)
        memos.append(memo)
        opened = keys.seals.decrypt(pack(step, 8) + b"\1\0\0\0", memo, None)
        *levels, residue = unpack(opened[8:], 7, signed=True)
        for level, body, product in zip(levels, bodies[-1], products[-1], strict=False):
            assert abs(plan.centred(body - product - scale * level)) <= 19
        term, output = plan.fed_back(plan.control, residues), plan.residue["output"]
        residue_term = plan.fed_back(output, residues)
        residues.append(residue)
        if "reply" not in sent:
            assert ticket == bytes(40)
            continue

        nonce = pack(step, 8) + bytes(4)
        y, first_input = sent["y"] - plan.wiring["output_point"][0], law["inputs"][0]
        assert abs(levels[0] - held(y, first_input["limit"]) / first_input["step"]) <= 1
        if session["start"] == "take_over":  # its term has an offset of the sensor's choosing
            term = unpack(keys.seals.decrypt(nonce, ticket, None)[8:], 16, signed=True)[0]
        assert ticket == keys.seals.encrypt(nonce, pack(sent["stamp"], 8) + pack(term, 16), None)
        sums = [plan.taps(plan.control, lane) for lane in (bodies, *tags)]
        assert bytes.fromhex(sent["reply"]) == b"".join(pack(x, width) for x in sums) + ticket
        noisy = plan.centred(sums[0] - plan.taps(plan.control, products))
        u = rounded(rounded(noisy, scale) + term, plan.control["divisor"]) * plan.control["step"]
        assert sent["u"] == [max(plan.low, min(plan.high, u + plan.wiring["control_point"][0]))]

        disclosure = bytes.fromhex(sent["disclosure"])
        assert disclosure[-8:] == pack(residue, 7) + bytes([abs(y) > first_input["limit"]])
        assert sent["r"] == [held(residue, plan.residue["limit"]) * output["step"]]
        firsts.append(unpack(disclosure[:-8], width))
        if len(firsts) > min(step, plan.m):
            integer = plan.centred(plan.taps(output, firsts) * pow(scale, -1, plan.q))
            level = rounded(integer + residue_term, output["divisor"])
            assert residue == held(level, output["range"])
    assert bytes.fromhex(session["window"]) == pack(len(memos) - 1, 8) + b"".join(memos[-plan.m :])


def main() -> None:
    for names in (("plan-v2", "session-v2"), ("plan-wide", "session-v2-wide")):
        stored, vectors = (
            json.loads((Path(__file__).parent / f"{name}.json").read_text()) for name in names
        )
        plan = Plan(stored)
        assert plan.digest().hex() == vectors["digest"]
        for session in vectors["sessions"]:
            check_session(plan, Keys(plan, vectors, bytes.fromhex(session["seed"])), session)
            print(f"{names[1]}, {session['start']}: {len(session['steps'])} steps reproduced")


if __name__ == "__main__":
    main()
