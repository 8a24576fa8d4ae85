"""How fast the regional node answers, and what it costs, with up to a thousand nodes on a real Mosquitto.

    python -m benchmarks.regional_scale [--nodes 250 500 1000]

Each node has its own connection, and listens for origins. One in ten is behind a slow link, and one in
twenty behind a lossy one, which under TCP means stalls and repeats. The nodes fill the same 120 km square
whatever their number, so that all of them trigger within 15 s. The regional node and its second process are
confined to one core. Latency runs from a pick's being written to its socket until a subscriber reads the
first origin that counts it, so it holds both passes through the broker. The picks that cause an origin are
the first 20, and then each that adds a tenth to the last origin's count. Linux only.
"""

import argparse
import json
import math
import os
import resource
import select
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.messages.base import Message
from edge.messages.codec import encode
from edge.messages.onsite import Pick
from edge.regional.estimation.reporter import notable_count
from edge.seismology.geo import Projection
from edge.study.network.feed import armed, simulate_feed
from edge.study.network.scenario import Source, scatter_stations
from tests.support.broker import Broker
from tests.support.command import PRIMAWAVE

SIDE_KM = 120.0
SOURCE = Source(latitude=41.05, longitude=15.1, depth_km=10.0, magnitude=6.2)


class Send(NamedTuple):
    due_s: float
    node: str
    message: Message


def packet(kind: int, *parts: bytes) -> bytes:
    """MQTT 3.1.1 by hand: a thousand paho clients would cost more than what is being measured."""
    body, length = b"".join(parts), b""
    rest = len(body)
    while rest > 127:
        rest, length = rest >> 7, length + bytes([rest & 127 | 128])
    return bytes([kind]) + length + bytes([rest]) + body


def text(value: str) -> bytes:
    return len(value.encode()).to_bytes(2) + value.encode()


def publish(message: Message) -> bytes:
    return packet(0x32, text(f"primawave/bench/{message.node}/{message.type}"), b"\0\1", encode(message))


def connect(port: int, node: str, *, listens: bool) -> socket.socket:
    link = socket.create_connection(("127.0.0.1", port))
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    link.sendall(packet(0x10, text("MQTT"), b"\4\2\0\0", text(node)))
    link.recv(4)
    if listens:
        link.sendall(packet(0x82, b"\0\1", text("primawave/bench/regional/origin"), b"\0"))
    return link


def through_links(messages: list[Message], origin_time: datetime, seed: int) -> list[Send]:
    rng = np.random.default_rng(seed)
    kinds = {node: rng.random() for node in sorted({message.node for message in messages})}
    free_s: dict[str, float] = {}
    sends = []
    for message in messages:
        kind, due_s = kinds[message.node], (message.time - origin_time).total_seconds()
        due_s += 0.3 + 17 * kind if kind < 0.1 else rng.uniform(0.005, 0.05)
        lost = kind > 0.95 and rng.random() < 0.2
        due_s = free_s[message.node] = max(
            due_s + lost * rng.uniform(0.2, 3.0), free_s.get(message.node, 0.0)
        )
        sends += [Send(due_s, message.node, message)] * (1 + lost)
    return sorted(sends, key=lambda send: send.due_s)


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def play(sends: list[Send], links: dict[str, socket.socket], start_s: float) -> list[float]:
    """Returns when each node's pick was first written, in order, on the monotonic clock."""
    packets = [publish(send.message) for send in sends]
    poll, by_number = select.epoll(), {link.fileno(): link for link in links.values()}
    for number in by_number:
        poll.register(number, select.EPOLLIN)
    picked: dict[str, float] = {}
    drained_s = 0.0
    for send, data in zip(sends, packets, strict=True):
        if (wait_s := start_s + send.due_s - time.time()) > 0:
            time.sleep(wait_s)
        if isinstance(send.message, Pick):
            picked.setdefault(send.node, time.monotonic())
        links[send.node].sendall(data)
        if send.due_s - drained_s > 1.0:
            drained_s = send.due_s
            for number, _ in poll.poll(0, len(links)):
                by_number[number].recv(1 << 20)
    return sorted(picked.values())


def measure(count: int, listeners: int | None, folder: Path) -> dict[str, float]:
    side = math.ceil(math.sqrt(count))
    stations = scatter_stations(Projection(41.0, 15.0), side, SIDE_KM / side, seed=count)[:count]
    with Broker(folder, extra="max_queued_messages 20000") as broker:
        config = folder / "regional.toml"
        config.write_text(f'[regional]\nnetwork = "bench"\n[mqtt]\nport = {broker.port}\n')
        heard = broker.subscribe("primawave/bench/regional/origin")
        core = {max(os.sched_getaffinity(0))}
        others = os.sched_getaffinity(0) - core or core
        regional = subprocess.Popen(
            [*PRIMAWAVE, "regional", "run", config],
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: os.sched_setaffinity(0, core),
        )
        os.sched_setaffinity(broker.process.pid, others)
        links: dict[str, socket.socket] = {}
        try:
            broker.subscribe("primawave/bench/regional/status").wait_for(state="armed")
            for number, station in enumerate(stations):
                links[station.id] = connect(broker.port, station.id, listens=number < (listeners or count))
                links[station.id].sendall(publish(armed(station, datetime.now(UTC))))
            origin_time = datetime.now(UTC) + timedelta(seconds=8)
            feed = simulate_feed(stations, SOURCE, origin_time, count, flawless=True)
            sends = through_links(feed, origin_time, count)
            before_s, broker_s = cpu_s(regional.pid), cpu_s(broker.process.pid)
            picked_s = play(sends, links, origin_time.timestamp())
            heard.wait_for(stations=len(picked_s))
            used_s, broker_s = cpu_s(regional.pid) - before_s, cpu_s(broker.process.pid) - broker_s
        finally:
            regional.terminate()
            regional.wait()
            for link in links.values():
                with suppress(OSError):
                    link.close()
    origins = [
        (delivery.monotonic_s, json.loads(delivery.payload)["stations"]) for delivery in heard.deliveries
    ]
    every_ms = {
        rank: 1000 * (next(read_s for read_s, stations in origins if stations >= rank) - written_s)
        for rank, written_s in enumerate(picked_s, 1)
        if rank >= 3
    }
    causing = {notable_count(stations) for _, stations in origins}
    latency_ms = [ms for rank, ms in every_ms.items() if rank <= 20 or rank in causing]
    return {
        "nodes": count,
        "messages": len(sends),
        "origins": len(origins),
        "causing_picks": len(latency_ms),
        "p50_ms": float(np.percentile(latency_ms, 50)),
        "p99_ms": float(np.percentile(latency_ms, 99)),
        "any_pick_p99_ms": float(np.percentile(list(every_ms.values()), 99)),
        "broker_cpu_s": broker_s,
        "cpu_s": used_s,
        "cpu_ms_per_node": 1000 * used_s / count,
        "load": os.getloadavg()[0],
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--nodes", type=int, nargs="+", default=[250, 500, 1000])
    parser.add_argument("--listeners", type=int, help="how many nodes subscribe to origins; by default all")
    args = parser.parse_args()
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
    rows = []
    for count in args.nodes:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(measure(count, args.listeners, Path(folder)))
        print("  ".join(f"{name} {value:.5g}" for name, value in rows[-1].items()), flush=True)
    growth = rows[-1]["cpu_ms_per_node"] / rows[0]["cpu_ms_per_node"]
    print(f"CPU a node, the largest network over the smallest: {growth:.2f}")
    return int(rows[-1]["p99_ms"] > 100 or growth > 1.1)


if __name__ == "__main__":
    raise SystemExit(main())
