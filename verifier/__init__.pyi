# ruff: noqa: I001
from . import lp as lp, strategies as strategies, theory as theory
from .testing import assert_holds as assert_holds
from .domains.auctions import Auctions as Auctions
from .auditing.findings import audit as audit
from .lower_bounds import load_type_space as load_type_space, lower_bound as lower_bound
from .evidence.certificates import (
    save_linear_program as save_linear_program,
    save_lower_bound as save_lower_bound,
)
from .engines.check import check as check
from .claims.declaration import claim as claim, mechanism_claim as mechanism_claim
from .domains.deviations import Deviations as Deviations
from .claims.results import Result as Result, Verdict as Verdict
from .engines.run import run as run
from .evidence.store import replay as replay, save as save
from .sweeps.campaign import campaign as campaign, sweep as sweep
from .domains.constraints import Matroids as Matroids
from .domains.unknowns import Choice as Choice, Numbers as Numbers
from .engines.worst_case.bracket import worst_case as worst_case
from .errors import InputError as InputError, Undecided as Undecided
from .exact import Number as Number, exp as exp, ln as ln
from .exact import floor as floor, log2 as log2, sqrt as sqrt
from .rules.core import Mechanism as Mechanism, mechanism as mechanism
from .model.auction import Auction as Auction, Instance as Instance
from .model.instance_file import load_instance as load_instance
from .symbolic import (
    count as count,
    exists as exists,
    forall as forall,
    separately as separately,
    total as total,
)
