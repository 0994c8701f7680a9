"""`raypoly ...` and `blender -b FILE --command raypoly ...`."""

import sys
from collections.abc import Sequence

from ..geometry.scan_conversion import scan_convert
from ..support.limits import message_of
from .arguments import parse, parse_vertices
from .cast import cast
from .measure import measure
from .streams import print_out, say


def main(arguments: Sequence[str] | None = None, inside_blender: bool = False) -> int:
    """Run a command, and return its exit status."""
    try:
        flags = parse(sys.argv[1:] if arguments is None else arguments, inside_blender)
        if flags.command == "scanconvert":
            text = " ".join(flags.vertices) or (sys.stdin.read() if sys.stdin else "")
            print_out(scan_convert(parse_vertices(text), flags.method) + "\n")
        elif flags.command == "measure":
            return measure(flags)
        else:
            cast(flags)
    except SystemExit as stop:
        return int(stop.code or 0)
    except (ValueError, MemoryError) as error:
        say(f"error: {' '.join(message_of(error).splitlines())}")
        return 2
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except BrokenPipeError:
        return 141
    return 0
