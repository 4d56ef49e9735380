"""Where the public measurements are published, and their checksums."""

from typing import NamedTuple


class Remote(NamedTuple):
    """A file's name in the cache, and its place in a public repository."""

    file: str
    repository: str
    commit: str
    path: str
    sha256: str


_REPORTS = (
    "MilianoJunior/relatorios_temperaturas",
    "0b4804676631b2db61099a2c2e5e2820548c87f7",
)
_ZAKUCAC = ("admilara/zakucac-uq", "42b4ee19ba1c6c5645bd03ca1ca4407b852f1fc6")
_PUMP = (
    "Goncalo981/centrifugal-pump-cavitation-data",
    "7bb449a246aec7809cc984c8c29918d0881d27c4",
)
_PUMP_FOLDER = "10-04-26_Accelerometers_Microphone_Measurements"

HYDRO_SCADA = {
    "hoppen_unit_1": Remote(
        "hydro-scada/hoppen_unit_1.csv",
        *_REPORTS,
        "assets/hoppen/hoppen_ug01_2025-11-07.csv",
        "6efffadf3db0d2a474d9a69facf8b97eeeea425ec9ba0e96dbdf3d7de290656e",
    ),
    "hoppen_unit_2": Remote(
        "hydro-scada/hoppen_unit_2.csv",
        *_REPORTS,
        "assets/hoppen/hoppen_ug02_2025-11-07_10-55.csv",
        "956a5ffebbb406aac285a49a667a17130fe19e3ba2b9ec76c5846549eae8c607",
    ),
    "pedras_unit_1": Remote(
        "hydro-scada/pedras_unit_1.csv",
        *_REPORTS,
        "assets/pedras/pedras_ug01_2025-11-07_12-42.csv",
        "c0a5656eb80adba6400b58ac9e34090190e15e6e2881acb4940570f734d1e1db",
    ),
    "zakucac_unit_D": Remote(
        "hydro-scada/zakucac_unit_D.xlsx",
        *_ZAKUCAC,
        "hrvoje-procis-data/Pokus QU - Agregat D flat.xlsx",
        "8b07dcf2244b88b9194a0abb4eeeb7794d03dea9e0b301c495ee6e34845f6148",
    ),
}
# By the flow reduction, in per cent.
PUMP_CAVITATION = {
    0: Remote(
        "pump-cavitation/06 1 s1000 healthy.dat",
        *_PUMP,
        f"{_PUMP_FOLDER}/06 1 s1000 healthy.dat",
        "8e4f1e746f198a51a6559d7ee11956f2642234ae7626c220a609e2037ad79b54",
    ),
    25: Remote(
        "pump-cavitation/07 1 s1000 cavitation25.dat",
        *_PUMP,
        f"{_PUMP_FOLDER}/07 1 s1000 cavitation25.dat",
        "7f84cad8a039b6e2670d6f2bb766f1b5d7cebaab787a71666fdbdd3cd4f8cbb1",
    ),
    50: Remote(
        "pump-cavitation/08 1 s1000 cavitation50.dat",
        *_PUMP,
        f"{_PUMP_FOLDER}/08 1 s1000 cavitation50.dat",
        "b6b4770b2f8da36b3cba15f109bb41c3054b98ad9440c310d612284e6b89f1c9",
    ),
    75: Remote(
        "pump-cavitation/09 1 s1000 cavitation75.dat",
        *_PUMP,
        f"{_PUMP_FOLDER}/09 1 s1000 cavitation75.dat",
        "b02a17ec3f460a1efac89b67fdef281ce05b1b6f09102b7acb1dec3f5ac31eeb",
    ),
    100: Remote(
        "pump-cavitation/10 1 s1000 cavitation100.dat",
        *_PUMP,
        f"{_PUMP_FOLDER}/10 1 s1000 cavitation100.dat",
        "35e84884f6b208e5c39831efa6dc03038767afeb23e711ab8ffb8566fbf97688",
    ),
}
