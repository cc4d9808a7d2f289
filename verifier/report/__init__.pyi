# ruff: noqa: I001
from . import campaign_plot as campaign_plot, run_plot as run_plot
from .audit import audit_view as audit_view
from .campaign import (
    campaign_csv as campaign_csv,
    campaign_data as campaign_data,
    campaign_view as campaign_view,
)
from .data import (
    audit_data as audit_data,
    outcome_data as outcome_data,
    replay_data as replay_data,
    result_data as result_data,
)
from .explain import explanation_data as explanation_data, explanation_view as explanation_view
from .figure_file import picture_format as picture_format, write_picture as write_picture
from .latex import (
    audit_latex as audit_latex,
    replay_latex as replay_latex,
    results_latex as results_latex,
)
from .lower_bound import (
    Search as Search,
    lower_bound_data as lower_bound_data,
    lower_bound_view as lower_bound_view,
    so_far as so_far,
)
from .markdown import surroundings as surroundings, write_markdown as write_markdown
from .page import write_page as write_page
from .progress import LINES as LINES
from .terminal import (
    outcome_view as outcome_view,
    plain as plain,
    replay_view as replay_view,
    result_view as result_view,
    visible as visible,
)
from .worst_case import (
    bracket as bracket,
    worst_case_data as worst_case_data,
    worst_case_view as worst_case_view,
)
