"""What recomputing writes to a store, and asks of its history."""

from collections.abc import Mapping

from ..file._formats import Connection
from ._fingerprint import Fingerprint
from ._package import save_sources
from ._records import NOW, Sweep


def record_acceptance(
    connection: Connection,
    sweep: Sweep,
    prints: Fingerprint,
    sources: Mapping[str, Mapping[str, str]],
    checked: Mapping[str, int],
) -> None:
    """Give a sweep the digests and source of edited plug-ins, with how many simulations of each were the same."""
    connection.execute("UPDATE _v2.sweeps SET fingerprint = ? WHERE sweep_id = ?", [prints.to_json(), sweep.sweep_id])
    save_sources(connection, sweep, sources)
    connection.executemany(
        f"INSERT INTO _v4.acceptances VALUES ({sweep.sweep_id}, ?, {NOW}, ?, ?, ?)",
        [[part, sweep.fingerprint.parts[part], prints.parts[part], count] for part, count in checked.items()],
    )


def began_before_format_3(connection: Connection, sweep: Sweep) -> bool:
    """Tell whether a sweep began in a release that kept no record of runs, and seeded no global generator."""
    return not connection.execute(
        "SELECT 1 FROM _v3.runs JOIN _v2.sweeps USING (sweep_id) "
        f"WHERE sweep_id = {sweep.sweep_id} AND started < created + INTERVAL 1 SECOND"
    ).fetchall()
