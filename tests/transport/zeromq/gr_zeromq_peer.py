"""Stock gr-zeromq blocks as a peer for the tests. GNU Radio's own Python runs this, with a JSON list of jobs."""

import json
import sys
import time


def tags_of_every_kind(gr, pmt):
    values = [pmt.to_pmt(value) for value in (True, None, "text", 7, 2**40, 0.5, 1j, (1, "a"), {"a": 1, "b": 2.0})]
    values += [pmt.from_uint64(1), pmt.make_vector(2, pmt.PMT_F), pmt.cons(pmt.PMT_T, pmt.init_u64vector(2, [1, 2]))]
    values += [getattr(pmt, f"make_{kind}vector")(3, 1) for kind in ("u8", "s16", "s32", "f32", "f64", "c32", "c64")]
    return [
        gr.tag_utils.python_to_tag((1000 * place, pmt.intern("key"), value, pmt.intern("source")))
        for place, value in enumerate(values)
    ]


def main(jobs):
    import numpy as np
    import pmt
    from gnuradio import blocks, gr, zeromq

    graphs = []
    for job in jobs:
        size, key = job.get("item", 4), job.get("key")
        settings = (size, 1, job["address"], 100, job["tags"], -1)
        if "send" in job:
            kind, make = {4: ("f4", blocks.vector_source_f), 1: ("u1", blocks.vector_source_b)}[size]
            first = make(np.fromfile(job["send"], kind).tolist(), False, 1, tags_of_every_kind(gr, pmt))
            last = zeromq.push_sink(*settings) if key is None else zeromq.pub_sink(*settings, key)
        else:
            first = zeromq.pull_source(*settings) if key is None else zeromq.sub_source(*settings, key)
            last = blocks.file_sink(size, job["save"])
            last.set_unbuffered(True)
        graphs.append(gr.top_block())
        graphs[-1].connect(first, last)
    print("ready", flush=True)
    sys.stdin.readline()
    time.sleep(0.5)  # a publisher waits for no one
    for graph in graphs:
        graph.start()
    sys.stdin.read()


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
