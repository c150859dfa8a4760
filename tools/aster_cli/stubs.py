"""Writes the typed C stubs of an interface: a header, the service's side and the caller's."""

import re
from collections.abc import Iterator

from aster_cli.aidl import Interface, Method
from aster_cli.errors import AsterError

# For each AIDL type: how C declares it, its name in <aster/parcel.h>, and its empty value.
C_TYPES = {
    "int": ("int32_t ", "int", "0"),
    "long": ("int64_t ", "long", "0"),
    "boolean": ("bool ", "boolean", "false"),
    "String": ("const char *", "string", '""'),
    "byte[]": ("struct sbs_bytes ", "bytes", "{0}"),
}
# Prefixes of names that the runtime has.
RESERVED_PREFIXES = frozenset(
    "aster console cpu crypto fdt image mbedtls mmu parcel rpc rsi sbs virtio virtq".split())
# Legal parameter names in AIDL that C, or a stub, has a use for.
RESERVED_PARAMETERS = frozenset("""
    alignas alignof asm auto bool break case char client const constexpr continue default do double
    else enum extern false float for goto if inline int int32_t int64_t linux long nullptr register
    restrict result return short signed sizeof static static_assert struct switch thread_local true
    typedef typeof union unix unsigned void volatile while""".split())


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def prefix(interface: Interface) -> str:
    """IOneTimePassword gives one_time_password."""
    return snake_case(re.sub(r"^I(?=[A-Z])", "", interface.name))


def service_function(interface: Interface, method: Method) -> str:
    return f"{prefix(interface)}_{snake_case(method.name)}"


def client_function(interface: Interface, method: Method) -> str:
    return f"{prefix(interface)}_client_{snake_case(method.name)}"


def constant_name(interface: Interface, name: str) -> str:
    return f"{prefix(interface)}_{snake_case(name)}".upper()


def check_names(interface: Interface) -> None:
    """Names that differ in AIDL can be the same in C."""
    if prefix(interface) in RESERVED_PREFIXES:
        raise AsterError(f"{interface.file}:{interface.line}: names that begin with "
                         f"{prefix(interface)}_ belong to the runtime; rename {interface.name}")
    names = [(constant_name(interface, each.name), each.line) for each in interface.constants]
    for method in interface.methods:
        names += [(service_function(interface, method), method.line),
                  (client_function(interface, method), method.line)]
    seen = set()
    for name, line in names:
        if name in seen:
            raise AsterError(f"{interface.file}:{line}: the C name {name} would be used twice")
        seen.add(name)


def parameter_names(method: Method) -> list[str]:
    names: list[str] = []
    for parameter in method.parameters:
        name = snake_case(parameter.name)
        while name in RESERVED_PARAMETERS or name in names:
            name += "_"
        names.append(name)
    return names


def numbered_names(method: Method) -> list[str]:
    """Inside a stub, where the author's names could hide something."""
    return [f"argument{index}" for index in range(len(method.parameters))]


def declarations(method: Method, names: list[str]) -> list[str]:
    words = [C_TYPES[each.type][0] + name for each, name in zip(method.parameters, names)]
    return words if method.result == "void" else [*words, f"{C_TYPES[method.result][0]}*result"]


def client_prototype(interface: Interface, method: Method, names: list[str]) -> str:
    parameters = ", ".join(["struct rpc_client *client", *declarations(method, names)])
    return f"bool {client_function(interface, method)}({parameters})"


def header(interface: Interface) -> Iterator[str]:
    yield "#pragma once\n\n#include <aster/rpc.h>\n"
    for constant in interface.constants:
        yield f"#define {constant_name(interface, constant.name)} ((int32_t){constant.value})"
    yield "\n/* The service defines these. */"
    for method in interface.methods:
        parameters = ", ".join(declarations(method, parameter_names(method))) or "void"
        yield f"sbs_status {service_function(interface, method)}({parameters});"
    yield "\n/* A caller uses these. After a failure, client->error says why. */"
    for method in interface.methods:
        yield client_prototype(interface, method, parameter_names(method)) + ";"


def serve_function(interface: Interface, method: Method) -> Iterator[str]:
    names = numbered_names(method)
    yield f"static void serve{method.code}(struct rpc_call *call) {{"
    for parameter, name in zip(method.parameters, names):
        c_type, parcel_type, _ = C_TYPES[parameter.type]
        yield f"    {c_type}{name} = parcel_read_{parcel_type}(&call->request);"
    function = service_function(interface, method)
    if method.result == "void":
        yield "    if (rpc_accept(call)) {"
        yield f"        rpc_succeeded(call, {function}({', '.join(names)}));"
    else:
        c_type, parcel_type, empty = C_TYPES[method.result]
        invocation = f"{function}({', '.join([*names, '&result'])})"
        yield f"    {c_type}result = {empty};"
        yield f"    if (rpc_accept(call) && rpc_succeeded(call, {invocation})) {{"
        yield f"        parcel_write_{parcel_type}(&call->reply, result);"
    yield "    }\n}\n"


def service(interface: Interface) -> Iterator[str]:
    yield f'#include "{interface.name}.h"\n'
    for method in interface.methods:
        yield from serve_function(interface, method)
    yield "static const struct rpc_method methods[] = {"
    for method in interface.methods:
        yield f"    {{{method.code}, serve{method.code}}},"
    yield "};\n\nconst struct rpc_interface rpc_service_interface = {"
    yield f'    "{interface.descriptor}", methods, {len(interface.methods)}}};'


def client(interface: Interface) -> Iterator[str]:
    yield f'#include "{interface.name}.h"'
    for method in interface.methods:
        names = numbered_names(method)
        yield f"\n{client_prototype(interface, method, names)} {{"
        yield f'    rpc_begin(client, "{interface.descriptor}", {method.code});'
        for parameter, name in zip(method.parameters, names):
            yield f"    parcel_write_{C_TYPES[parameter.type][1]}(&client->request, {name});"
        yield "    rpc_transact(client);"
        if method.result != "void":
            c_type, parcel_type, _ = C_TYPES[method.result]
            yield f"    {c_type}value = parcel_read_{parcel_type}(&client->reply);"
        yield "    if (!rpc_end(client)) {\n        return false;\n    }"
        if method.result != "void":
            yield "    *result = value;"
        yield "    return true;\n}"


def generate(interface: Interface) -> dict[str, str]:
    """The text of each file, by its name."""
    check_names(interface)
    notice = f"/* Made from {interface.name}.aidl by `aster stubs`. Edit that file instead. */"
    return {interface.name + suffix: "\n".join([notice, *writer(interface), ""])
            for suffix, writer in ((".h", header), ("_service.c", service), ("_client.c", client))}
