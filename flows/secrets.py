"""Reads the passwords that are kept in Prefect's Secret blocks."""

from phosplan.flows.environment import prepare_prefect
from phosplan.tasks.problems import SourceUnavailableError, UnreadableError


def prefect_secret(name: str) -> str:
    """Return the value of the Secret block of this name.

    Prefect is imported only here, so that a local run that needs no secret does without it.
    """
    prepare_prefect()
    import httpx
    from prefect.blocks.system import Secret

    try:
        return str(Secret.load(name, _sync=True).get())  # type: ignore[call-arg,union-attr]
    except httpx.TransportError as error:
        raise SourceUnavailableError(f"Prefect, which keeps the password, did not answer ({error}).") from None
    except ValueError:
        # The name is left out, in case the password was written in its place.
        raise UnreadableError("Prefect has no secret of the name in password_secret.", "Add a Secret block.") from None
