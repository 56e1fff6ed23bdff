"""Clean a noisy band on two antennas, and null two jammers with 4 of 12, in real flowgraphs.

Prints the measured SINR of each, and saves the spectra and the beampattern.
"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--antennas", type=int, default=12, metavar="M", help="default: 12")
    parser.add_argument("--active", type=int, default=4, metavar="L", help="default: 4")
    parser.add_argument("--seed", type=int, default=0, help="for the signals and the noise")
    parser.add_argument(
        "-o", "--output", default="beampattern.png", help="the picture (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> int:
    from ..studies import demo

    beams = demo.run_flowgraph(args.antennas, args.active, args.seed)
    band = demo.run_noisy_band(args.seed)
    print(f"{demo.NOISY_BAND}\n\nEach station's SINR in dB, measured on the streams:")
    for name, values in band.sinr_db.items():
        print(f"  {name + ':':<22}{''.join(f'{value:7.1f}' for value in values)}")
    print()
    print(demo.describe_scene(args.antennas))
    print(f"\nChosen antennas: {', '.join(map(str, beams[demo.SPARSE].indices))}\n")
    print("SINR measured on each output stream:")
    for beam in beams:
        print(f"  {beam.name:<22}{beam.sinr_db:6.1f} dB")
    demo.save_picture(band, beams, args.output)
    print(f"\nSpectra and beampattern saved to {args.output}")
    return 0
