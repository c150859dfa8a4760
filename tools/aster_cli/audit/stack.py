"""An upper bound on stack use, from the machine code, so that assembly and libraries count too.

A frame is the sum of all that a function subtracts from SP. An indirect call is taken to reach
every function whose address is taken anywhere, with one exception: the functions of a table are
reached only from the code that names the table, provided that all such code calls indirectly.
Recursion or a frame of variable size gives no bound.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from aster_cli.audit.program import Block, Instruction, Program

PUSH = re.compile(r".*\[sp, #-(\w+)\]!")
SUBTRACT = re.compile(r"sp, sp, (?:#(\w+)(, lsl #12)?|x(\d+))")
TARGET = re.compile(r"([0-9a-f]+) <")
BRANCH = re.compile(r"bl|b|b\.\w+|cbn?z|tbn?z")
ENDINGS = ("b", "br", "ret", "eret")
FILLERS = ("nop", "udf", "sb", ".word", ".short", ".byte", ".inst")


class Unbounded(Exception):
    pass


@dataclass(frozen=True, order=True)
class Depth:
    size: int = 0
    path: tuple[str, ...] = ()

    def under(self, block: Block, frame: int) -> "Depth":
        return Depth(frame + self.size, (block.name, *self.path))


def frame_size(block: Block) -> int:
    total = 0
    for index, instruction in enumerate(block.instructions):
        if push := PUSH.fullmatch(instruction.operands):
            total += int(push[1], 0)
        elif instruction.mnemonic == "sub" and (found := SUBTRACT.match(instruction.operands)):
            total += (int(found[1], 0) << (12 if found[2] else 0) if found[1]
                      else constant_in(block, index, found[3]))
        elif block.size and instruction.operands.startswith("sp,") and (
                instruction.mnemonic != "add"):
            raise Unbounded(f"{block.name} has a frame of variable size")
    return total


def constant_in(block: Block, index: int, register: str) -> int:
    """A large frame's size, which the compiler puts in a register just before it is used."""
    for earlier in reversed(block.instructions[:index]):
        if written := re.match(rf"[xw]{register}, (?:#(\w+)$)?", earlier.operands):
            if earlier.mnemonic == "mov" and written[1]:
                return int(written[1], 0)
            break
    raise Unbounded(f"{block.name} has a frame of variable size")


def starts_a_stack(block: Block) -> bool:
    """Assembly that loads SP. What its caller had on the stack is then given up."""
    return not block.size and any(
        i.mnemonic == "mov" and i.operands.startswith("sp,") for i in block.instructions)


def calls_indirectly(block: Block) -> bool:
    """A BR whose target was just computed from a small offset is a switch, not a call."""
    def is_switch(index: int) -> bool:
        register = block.instructions[index].operands
        return any(i.mnemonic == "add" and re.match(rf"{register}, .* sxt[bhw] #2", i.operands)
                   for i in block.instructions[max(index - 4, 0):index])
    return any(i.mnemonic == "blr" or (i.mnemonic == "br" and not is_switch(index))
               for index, i in enumerate(block.instructions))


def functions_in(table: Block, seen: frozenset[Block] = frozenset()) -> set[Block]:
    """The functions that data points to, directly or through more data."""
    if table.instructions:
        return {table}
    return {function for target in table.references - seen
            for function in functions_in(target, seen | {table})}


class CallGraph:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.indirect_callers = {block for block in program.code if calls_indirectly(block)}
        self._escaped = self._escaped_functions()
        self._known: dict[tuple[Block, bool], Depth] = {}

    def deepest(self, roots: Sequence[str], reentries: Mapping[str, str] | None = None) -> Depth:
        """`reentries` names each function that leaves for a lower exception level with its frames
        still on the stack, and the vectors by which one exception comes back on top of them."""
        self._known.clear()
        nested = {self.program.named(leaver): self._depth(self.program.named(vectors), {}, ())
                  for leaver, vectors in (reentries or {}).items()}
        return max(self._depth(self.program.named(root), nested, ()) for root in roots)

    def indirect_callers_seen(self) -> list[str]:
        """The functions with an indirect call that the last search came through."""
        return sorted({block.name for block, _ in self._known if block in self.indirect_callers})

    def _escaped_functions(self) -> set[Block]:
        """Those that any indirect call of C code may reach."""
        escaped = functions_in(self.program.unnamed_data)
        for block in self.program.code:
            for target in block.references:
                if target.instructions or block not in self.indirect_callers:
                    escaped |= functions_in(target)
        # The labels of assembly are taken for vectors and entry points, not for calls.
        return {function for function in escaped if function.size}

    def _depth(self, block: Block, nested: Mapping[Block, Depth],
               callers: tuple[Block, ...]) -> Depth:
        if block in callers:
            cycle = [*callers[callers.index(block):], block]
            raise Unbounded(f"recursion: {' > '.join(member.name for member in cycle)}")
        key = (block, bool(nested))
        if key not in self._known:
            frame = frame_size(block)
            options = [nested.get(block, Depth()).under(block, frame)]
            for callee, keeps_frame in self._callees(block):
                if not starts_a_stack(callee):
                    below = self._depth(callee, nested, (*callers, block))
                    options.append(below.under(block, frame if keeps_frame else 0))
            self._known[key] = max(options)
        return self._known[key]

    def _callees(self, block: Block) -> set[tuple[Block, bool]]:
        """Each callee, and whether the caller's frame is still there: not after C's tail calls."""
        callees = set()
        for instruction in block.instructions:
            target = self._target(instruction)
            if target is not None and (target is not block or instruction.mnemonic == "bl"):
                callees.add((target, instruction.mnemonic == "bl" or not block.size))
        if block in self.indirect_callers:
            own = {function for target in block.references for function in functions_in(target)}
            callees |= {(function, True) for function in own | self._escaped}
        real = [i for i in block.instructions if i.mnemonic not in FILLERS]
        if not block.size and real and real[-1].mnemonic not in ENDINGS:
            following = self.program.at(real[-1].address + 4)
            if following is not None and following is not block:
                callees.add((following, True))
        return callees

    def _target(self, instruction: Instruction) -> Block | None:
        found = BRANCH.fullmatch(instruction.mnemonic) and TARGET.search(instruction.operands)
        return self.program.at(int(found[1], 16)) if found else None
