"""The worker's program: call R functions for the parent. It alone imports rpy2.

A request is a pickled (function name, keyword arguments), and a reply is (succeeded, value).
"""

import os
import pickle
import queue
import shutil
import sys
import threading
import time
from pathlib import Path
from typing import IO, Any, NoReturn

import numpy as np


def leave(folder: str) -> NoReturn:
    """Exit at once, even while R is busy."""
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def listen(pipe: IO[bytes], requests: queue.SimpleQueue, folder: str) -> None:
    """Pass requests on until the parent's end of the pipe closes."""
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        leave(folder)


def watch(parent: int, folder: str) -> None:
    """Leave with the parent, even if a fork of it holds the pipe open."""
    while os.getppid() == parent:
        time.sleep(0.5)
    leave(folder)


def serve(requests: queue.SimpleQueue, replies: IO[bytes]) -> NoReturn:
    """Start R, and answer each request. A named list comes back as a dict of float arrays."""
    import rpy2.rinterface as ri
    from rpy2.rinterface_lib import embedded

    embedded.set_initoptions(("rpy2", "--quiet", "--no-save", "--no-restore"))
    ri.initr()
    base = ri.baseenv
    base["sys.source"](str(Path(__file__).with_name("competitors.R")), envir=ri.globalenv)

    def to_r(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        flat = np.array(value.ravel(order="F"), dtype=float)
        vector = ri.FloatSexpVector.from_memoryview(flat.data)
        return base["matrix"](vector, nrow=len(value)) if value.ndim == 2 else vector

    while True:
        name, arguments = requests.get()
        reply: tuple[bool, Any]
        try:
            result = ri.globalenv.find(name)(**{k: to_r(v) for k, v in arguments.items()})
            parts = zip(result.names, result, strict=True)
            reply = True, {k: np.array(base["as.double"](v), dtype=float) for k, v in parts}
        except Exception as error:
            reply = False, " ".join(str(error).split())
        pickle.dump(reply, replies)
        replies.flush()


def main(parent: int, folder: str) -> None:
    """Take the pipes for ourselves, so that R can neither read nor print to them."""
    pipe, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    requests: queue.SimpleQueue = queue.SimpleQueue()
    threading.Thread(target=listen, args=(pipe, requests, folder), daemon=True).start()
    if os.name == "posix":
        threading.Thread(target=watch, args=(parent, folder), daemon=True).start()
    serve(requests, replies)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
