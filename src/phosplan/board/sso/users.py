"""Keeps the board's record of each user of single sign-on in step with what the identity provider says."""

import time

from sqlalchemy import Connection, select

from phosplan.board.accounts import NAME_PATTERN, NAME_RULE, describe_user, start_session, validate_rights
from phosplan.board.database import Database
from phosplan.board.rights import RequestError, Role, User
from phosplan.board.sso.provider import Identity
from phosplan.board.sso.settings import GroupRights

# The log gives this as the user who changed an account.
_SSO_USER = "(single sign-on)"
_MAX_LOGGED_GROUPS = 20


def log_in_identity(db: Database, identity: Identity, rights: GroupRights | None, address: str) -> str:
    """Add or update the user, start their session and return its secret. Without `rights`, shut them out."""
    with db.write_transaction() as connection:
        query = select(db.users).filter_by(sso_issuer=identity.issuer, sso_subject=identity.subject)
        row = connection.execute(query).first()
        known = User(row.name, Role(row.role), row.plants) if row else None
        if rights is None:
            refusal = f"{identity.name} is in no group that has access to the board. Ask your administrator for one."
            if known:
                _suspend_user(db, connection, known.name)
        elif known or not (refusal := _find_name_refusal(db, connection, identity.name)):
            user = User(known.name if known else identity.name, rights.role, list(rights.plants))
            _store_user(db, connection, identity, user, known)
            return start_session(db, connection, user.name, address)
        groups = ", ".join(identity.groups[:_MAX_LOGGED_GROUPS]) or "none"
        db.log_action(connection, _SSO_USER, "failed login", detail=f"{address}: {refusal} Groups sent: {groups}.")
    raise RequestError(403, refusal)  # outside the transaction, which must be kept


def _find_name_refusal(db: Database, connection: Connection, name: str) -> str:
    """Return why a new user cannot have this name, or "" if they can. Nobody may take over another's account."""
    if not NAME_PATTERN.fullmatch(name):
        return f"The board cannot use the name {name[:100]!r}. {NAME_RULE}"
    if name.casefold() in {taken.casefold() for taken in connection.execute(select(db.users.c.name)).scalars()}:
        return (
            f"The board has another user named {name} already. If that is you, log in with your password, "
            "or ask your administrator to remove that user."
        )
    return ""


def _store_user(db: Database, connection: Connection, identity: Identity, user: User, known: User | None) -> None:
    """Store the rights that the user's groups give now. `known` has those of their last login, if there was one."""
    values = validate_rights(user) | {"sso_confirmed": time.time()}
    if known is None:
        values |= {"sso_issuer": identity.issuer, "sso_subject": identity.subject}
        connection.execute(db.users.insert().values(name=user.name, password="", **values))
        db.log_action(connection, _SSO_USER, "add user", detail=describe_user(user))
        return
    connection.execute(db.users.update().filter_by(name=user.name).values(values))
    if user != known:
        connection.execute(db.tokens.delete().filter_by(user=user.name))
        db.log_action(connection, _SSO_USER, "set rights", detail=describe_user(user))


def _suspend_user(db: Database, connection: Connection, name: str) -> None:
    """End a user's sessions, release their plants and suspend their API keys. Their drafts are kept."""
    connection.execute(db.users.update().filter_by(name=name).values(sso_confirmed=None))
    for table in (db.sessions, db.tokens):
        connection.execute(table.delete().filter_by(user=name))
