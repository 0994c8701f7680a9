"""Following a shader's links, through reroutes, muted nodes and groups."""

from typing import NamedTuple

import bpy


class Socket(NamedTuple):
    """A node's socket, with the group nodes that were entered to reach it, outermost first."""

    socket: bpy.types.NodeSocket
    groups: tuple[bpy.types.Node, ...] = ()

    @property
    def node(self) -> bpy.types.Node:
        return self.socket.node

    def input(self, key: str | int) -> "Socket":
        """An input of the same node: by its identifier or name, or by its place."""
        inputs = self.node.inputs
        return Socket(_with_identifier(inputs, key) or inputs[key], self.groups)

    def source(self) -> "Socket":
        """The output that feeds this input, or else the unlinked input whose value it gets."""
        at = self
        while links := [link for link in at.socket.links if link.is_valid and not link.is_muted]:
            output = Socket(links[0].from_socket, at.groups)
            feeding = output._passed_on_from()
            if feeding is None:
                return output
            at = feeding
        return at

    def _passed_on_from(self) -> "Socket | None":
        """The input whose value this output only passes on, or None if its node makes it."""
        node = self.node
        identifier = self.socket.identifier
        groups = self.groups
        if node.mute or node.type == "REROUTE":
            through = [link for link in node.internal_links if link.to_socket == self.socket]
            found = node.inputs[0] if node.type == "REROUTE" else through and through[0].from_socket
        elif node.type == "GROUP_INPUT" and groups:
            found = _with_identifier(groups[-1].inputs, identifier)
            groups = groups[:-1]
        elif node.type == "GROUP" and node.node_tree:
            ends = [n for n in node.node_tree.nodes if n.type == "GROUP_OUTPUT"]
            end = next((n for n in ends if n.is_active_output), None)
            found = end and _with_identifier(end.inputs, identifier)
            groups = (*groups, node)
        else:
            return None
        return Socket(found, groups) if found else None


def _with_identifier(
    sockets: bpy.types.NodeInputs, identifier: str | int
) -> bpy.types.NodeSocket | None:
    return next((socket for socket in sockets if socket.identifier == identifier), None)
