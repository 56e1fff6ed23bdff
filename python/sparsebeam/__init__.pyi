"""The public names, one a line. __init__.py loads each from here on first use."""

from .blocks.apply_weights import apply_weights as apply_weights
from .blocks.array_channel import array_channel as array_channel
from .blocks.beamformer import beamformer as beamformer
from .blocks.calibrator import calibrator as calibrator
from .blocks.common.companion import adjust as adjust
from .blocks.common.companion import array_from_form as array_from_form
from .blocks.common.companion import port_count as port_count
from .blocks.common.companion_checks import check_form as check_form
from .blocks.common.companion_checks import require as require
from .blocks.covariance_estimator import covariance_estimator as covariance_estimator
from .blocks.power_inversion import power_inversion as power_inversion
from .blocks.recording_source import recording_source as recording_source
from .blocks.rf_switch import rf_switch as rf_switch
from .blocks.selector import selector as selector
from .blocks.switched_beamformer import switched_beamformer as switched_beamformer
from .blocks.usrp_switch import usrp_switch as usrp_switch
from .blocks.wideband_beamformer import wideband_beamformer as wideband_beamformer
from .calibration.reference_fit import fit_reference as fit_reference
from .calibration.response import Calibration as Calibration
from .formats.recordings.recording_files import open_recording as open_recording
from .formats.tables.calibration_file import read_calibration as read_calibration
from .formats.tables.calibration_file import write_calibration as write_calibration
from .formats.tables.covariance_file import read_covariance as read_covariance
from .formats.tables.positions_file import read_positions as read_positions
from .gui.beam_sink import beam_sink as beam_sink
from .maths.checks import MAX_ANTENNAS as MAX_ANTENNAS
from .maths.geometry import Array as Array
from .maths.geometry import uca as uca
from .maths.geometry import ula as ula
from .maths.geometry import ura as ura
from .maths.metrics import beampattern as beampattern
from .maths.metrics import measured_sinr_db as measured_sinr_db
from .maths.metrics import output_sinr_db as output_sinr_db
from .simulation.echoes import Echo as Echo
from .simulation.scene import Scene as Scene
from .solver.admm import AdmmResult as AdmmResult
from .solver.admm import admm as admm
from .solver.admm import rho_bound as rho_bound
from .solver.reference_subsets import enumerate_subsets as enumerate_subsets
from .solver.reference_subsets import reference_subset as reference_subset
from .solver.select import select as select
from .solver.selection import Selection as Selection
from .steering.finding.sources import Source as Source
from .steering.finding.sources import find_sources as find_sources

__version__: str
