from ._body._ccp import ccp_section as ccp_section
from ._body._hk import hk_stack as hk_stack
from ._body._layer_ratios import correct_vp_vs as correct_vp_vs
from ._body._receiver_functions import compute_receiver_functions as compute_receiver_functions
from ._body._stacks import moveout as moveout
from ._body._stacks import stack_receiver_functions as stack_receiver_functions
