"""Reproduces protocol 2's frames from docs/protocol.md, with none of encctrl's code.

    pip install cryptography
    python crates/encctrl-net/tests/golden/check_frames.py

It seals every frame of the recorded session anew, reads each body by the page's layout, and makes
the page's own test vector. The messages inside have their own check: see docs/messages.md.
"""

import hashlib
import hmac
import json
import re
import struct
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

HERE = Path(__file__).resolve().parent
CODES = {"controller": 0, "actuator": 1, "detector": 2, "sensor": 3}
ORDER = ["sensor", "controller", "actuator", "detector"]


class Kind(IntEnum):
    ANNOUNCE, CHALLENGE, ANSWER, SAMPLES, REPAIR, CONTROL, RESENT = range(1, 8)
    REPORT, RECALL, WINDOW, CHECKPOINT, PROBE, VITALS = range(8, 14)


OF_A_SESSION = {Kind.SAMPLES, Kind.REPAIR, Kind.CONTROL, Kind.RESENT, Kind.REPORT}


def number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def derive(key: bytes, purpose: str) -> bytes:
    return HKDF(SHA256(), 32, b"encctrl links", purpose.encode()).derive(key)


def seal(link_key: bytes, header: bytes, nonce: bytes, body: bytes, seed: bytes) -> bytes:
    # The library has no XChaCha20. HChaCha20 is a ChaCha20 block before its input is added.
    key = derive(link_key, "frames")
    block = Cipher(algorithms.ChaCha20(key, nonce[:16]), None).encryptor().update(bytes(64))
    given = struct.unpack("<8I", b"expand 32-byte k" + nonce[:16])
    words = zip(struct.unpack("<8I", block[:16] + block[48:]), given, strict=True)
    subkey = struct.pack("<8I", *((word - start) % 2**32 for word, start in words))
    sealed = ChaCha20Poly1305(subkey).encrypt(bytes(4) + nonce[16:], body, header + seed)
    return header + nonce + sealed


def lines(text: str) -> list[tuple[str, str]]:
    return re.findall(r"^\s*(\w+) += (.*)$", text, re.MULTILINE)


def role_file(role: str) -> dict[str, str]:
    *fields, (_, checksum) = lines((HERE / "v2" / f"{role}.role").read_text())
    text = "".join(f"{name}={value}\n" for name, value in fields)
    assert hashlib.sha256(text.encode()).hexdigest() == checksum
    return dict(fields)


FILES = {role: role_file(role) for role in [*ORDER, "listener"]}
LISTENER_KEY = bytes.fromhex(FILES["listener"]["key_detector_listener"])
PLAN = json.loads(FILES["sensor"]["plan"])


def link_key(ends: set[str]) -> bytes:
    first, *rest = [role for role in ORDER if role in ends]
    if rest:
        (key,) = {FILES[role][f"key_{first}_{rest[0]}"] for role in ends}
        return bytes.fromhex(key)
    derived = derive(LISTENER_KEY, f"{first} status")
    assert first == "detector" or FILES[first]["status_key"] == derived.hex()
    return derived


def message_length(receiver: str, step: int) -> int:
    """For this plan: two inputs, one control input, one residue, one tag and a start-up term."""
    width = (int(PLAN["modulus"]).bit_length() + 7) // 8
    channels = 2 + int(step < PLAN["law"]["window"])
    return channels * width + 8 if receiver == "detector" else channels * 2 * width + 40 + 45


@dataclass
class Session:
    seed: bytes = b""
    measured: int = 0
    last_value: float = 0.0


def check_body(kind: Kind, ends: tuple[str, str], frame: bytes, body: bytes, now: Session) -> None:
    (sender, receiver), step = ends, number(frame[10:16])
    if kind in (Kind.CHALLENGE, Kind.VITALS):
        assert step == CODES[sender]
    if kind in (Kind.ANNOUNCE, Kind.CHALLENGE, Kind.RECALL, Kind.PROBE):
        assert body == b""
    elif kind == Kind.ANSWER:
        assert (len(body), step, number(body[38:])) == (44, now.measured, now.measured)
        now.seed = body[22:38]
    elif kind in (Kind.SAMPLES, Kind.RESENT):
        left = len(body) - (6 if receiver == "detector" else 0)
        while left > 0:
            left, step = left - message_length(receiver, step), step - 1
        assert left == 0
    elif kind == Kind.CONTROL:
        assert len(frame) <= 128 and frame[16:22] == bytes(6)
    elif kind == Kind.REPAIR:
        assert (len(body), step + number(body)) == (4, now.measured)
    elif kind == Kind.REPORT:
        assert body in (b"\0", b"\1", b"\4")
    elif kind == Kind.WINDOW:
        assert (number(body[16:24]), len(body)) == (
            now.measured - 1,
            24 + 45 * PLAN["law"]["window"],
        )
    elif kind == Kind.CHECKPOINT:
        assert (body[16], body[17:33], number(body[33:39])) == (1, now.seed, now.measured - 1)
        assert (number(body[39:45]), body[51:]) == (now.measured, struct.pack("<d", now.last_value))
    else:
        served, missed = struct.unpack("<2Q", body[26:42])
        assert (body[16], len(body), missed) == (2, 42 + 8 * 13, 0)
        assert served == (now.measured if sender == "actuator" else 0)
        assert body[19] == (0b10001 if sender == "detector" else 0)


def check_session() -> int:
    now, kinds, nonces = Session(), set(), set()
    for name, value in lines((HERE / "v2" / "session.txt").read_text()):
        if name == "y":
            now.measured += 1
        elif name == "u":
            now.last_value = float(value)
        elif name == "alarm":
            text, tag = value.removesuffix('"}').split(',"tag":"')
            assert hmac.digest(LISTENER_KEY, text.encode(), "sha256")[:16].hex() == tag
        elif name == "frame":
            sender, receiver, *digits = value.split()
            frame, body = bytes.fromhex(digits[0]), bytes.fromhex("".join(digits[1:]))
            kind, nonce = Kind(frame[1]), frame[22:46]
            assert (frame[0], frame[2:6].hex()) == (2, FILES["sensor"]["loop_id"])
            seed = now.seed if kind in OF_A_SESSION else b""
            assert frame[6:].startswith(seed[:4]) and nonce not in nonces
            assert seal(link_key({sender, receiver}), frame[:22], nonce, body, seed) == frame, value
            check_body(kind, (sender, receiver), frame, body, now)
            kinds.add(kind)
            nonces.add(nonce)
    assert kinds == set(Kind)
    return len(nonces)


def check_page() -> None:
    page = (HERE.parents[3] / "docs" / "protocol.md").read_text(encoding="utf-8")
    section = page.split("## Test vectors")[1]
    given = {name: bytes.fromhex(value) for name, value in lines(section)}
    assert derive(given["link_key"], "frames") == given["frame_key"]
    parts = [given[name] for name in ("link_key", "header", "nonce", "body", "seed")]
    frame = seal(*parts)
    assert (
        frame[46:] == given["sealed"] and frame.hex() in (HERE / "v2" / "session.txt").read_text()
    )


if __name__ == "__main__":
    frames = check_session()
    check_page()
    print(f"reproduced {frames} frames, of all {len(Kind)} kinds, and the page's vector")
