"""Lists all the kinds of change that a user can make to a draft."""

from typing import Annotated

from pydantic import Field

from phosplan.board.changes import Accept, Actual, Breakdown, MasterData, MoveWork, Pin
from phosplan.board.order_changes import AddOrder, ChangeOrder, DropOrder, SplitOrder
from phosplan.board.row_changes import EditRow

_OfWork = MoveWork | Pin | Actual
_OfOrders = Accept | AddOrder | ChangeOrder | SplitOrder | DropOrder
_OfOtherInput = Breakdown | MasterData | EditRow

# Any change that a user can send. Its `kind` says which class it is.
Change = Annotated[_OfWork | _OfOrders | _OfOtherInput, Field(discriminator="kind")]
