#include "cli/optics_flags.hpp"

#include <algorithm>
#include <cstdint>

#include "cli/console.hpp"
#include "cli/values.hpp"
#include "io/text.hpp"

namespace mlbpgd::cli {
namespace {

using Number = std::optional<double>;

Number of_channel(const std::vector<double>& values, std::size_t channel, Number stated) {
  return values.empty() ? stated : values[std::min(channel, values.size() - 1)];
}

/// OME's modes whose PSF has no model here.
bool is_unmodelled(const std::string& mode) {
  const auto names = {"MultiPhoton", "STED", "Structured", "Harmonic",   "NearField",
                      "Slit",        "PALM", "STORM",      "BrightField"};
  return std::any_of(names.begin(), names.end(),
                     [&](const char* name) { return io::contains(mode, name); });
}

Microscope microscope_of(const OpticsFlags& flags, const io::StatedOptics::Channel& stated) {
  if (flags.microscope) return *flags.microscope;
  if (flags.sheet) return Microscope::light_sheet;
  if (!flags.pinholes.empty() || !flags.excitations.empty()) return Microscope::confocal;
  if (io::contains(stated.mode, "SPIM")) return Microscope::light_sheet;
  return io::contains(stated.mode, "Confocal") || io::contains(stated.mode, "LaserScanning") ||
                 (stated.pinhole && stated.mode != "WideField")
             ? Microscope::confocal
             : Microscope::widefield;
}

/// In Airy units.
double stated_pinhole(const io::StatedOptics::Channel& stated, const Number& magnification,
                      ChannelOptics& found) {
  const Optics& optics = found.optics;
  if (!stated.pinhole) return optics.pinhole;
  if (!magnification) {
    found.warnings.emplace_back(
        "the file gives the pinhole's size but no magnification, so it is taken for 1 Airy unit; "
        "--pinhole sets it");
    return optics.pinhole;
  }
  const double units =
      *stated.pinhole / *magnification / (1.22 * optics.wavelength / optics.numerical_aperture);
  found.warnings.push_back(
      format("a pinhole of %g um behind a %gx objective is taken for %.2g Airy units; if the scan "
             "head magnifies too, give --pinhole",
             *stated.pinhole / 1000, *magnification, units));
  return units;
}

}  // namespace

FlagGroup optics_flags(OpticsFlags& flags) {
  const auto lengths = list_of(parse_positive, 1, SIZE_MAX);
  FlagGroup group{
      "Optics",
      {
          {"--na", "NA", "The objective's numerical aperture",
           store(flags.numerical_aperture, parse_positive)},
          {"--wavelength", "NM[,NM...]", "Of the emitted light; or one for each channel",
           store(flags.wavelengths, lengths)},
          {"--immersion", "INDEX", "Such as 1.515 for oil, 1.333 for water, 1 for air",
           store(flags.immersion_index, parse_positive)},
          {"--voxel", "[Z,]Y,X", "In nanometres",
           store(flags.voxel, list_of(parse_positive, 2, 3))},
          {"--sample-index", "INDEX", "Default: the immersion's",
           store(flags.sample_index, parse_positive)},
          {"--depth", "NM", "Of the object below the coverslip; default 0",
           store(flags.depth, parse_non_negative)},
          {"--excitation", "NM[,NM...]", "Confocal: the laser; default: the emitted wavelength",
           store(flags.excitations, lengths)},
          {"--pinhole", "AIRY[,AIRY...]", "Confocal: its diameter in Airy units; default 1",
           store(flags.pinholes, list_of(parse_non_negative, 1, SIZE_MAX))},
          {"--sheet", "NM", "Light sheet: its full thickness at half its intensity",
           store(flags.sheet, parse_positive)},
      }};
  for (Flag& flag : group.flags) {
    flag.set = [&flags, set = flag.set](const std::string& text) {
      set(text);
      flags.given = true;
    };
  }
  return group;
}

void check_channel_count(const OpticsFlags& flags, std::size_t channels) {
  for (const auto& [name, count] : {std::pair{"--wavelength", flags.wavelengths.size()},
                                    {"--excitation", flags.excitations.size()},
                                    {"--pinhole", flags.pinholes.size()}}) {
    if (count > 1 && count != channels) {
      throw UsageError(format("%s has %zu values for %zu channel%s", name, count, channels,
                              channels == 1 ? "" : "s"));
    }
  }
  const Microscope microscope = microscope_of(flags, {});
  if (microscope != Microscope::confocal && !(flags.excitations.empty() && flags.pinholes.empty()))
    throw UsageError("--excitation and --pinhole are for a confocal microscope");
  if (microscope != Microscope::light_sheet && flags.sheet)
    throw UsageError("--sheet is for a light-sheet microscope");
}

ChannelOptics optics_of(const OpticsFlags& flags, const io::StatedOptics& stated,
                        const StatedVoxel& voxel, std::size_t channel, std::size_t rank) {
  io::StatedOptics::Channel own;
  if (channel < stated.channels.size()) own = stated.channels[channel];
  ChannelOptics found;
  if (!flags.microscope && is_unmodelled(own.mode)) {
    found.lack = "there is no model of the acquisition mode " + io::excerpt(own.mode) +
                 " (--microscope chooses one)";
    return found;
  }
  const auto need = [&](const char* name, const Number& given, const Number& otherwise) {
    if (!given && !otherwise && !io::contains(found.lack, name)) {
      found.lack += (found.lack.empty() ? "the optics lack " : ", ") + std::string(name);
    }
    return given.value_or(otherwise.value_or(0));
  };
  Optics& optics = found.optics;
  optics.numerical_aperture =
      need("the numerical aperture (--na)", flags.numerical_aperture, stated.numerical_aperture);
  optics.wavelength = need("the emission wavelength (--wavelength)",
                           of_channel(flags.wavelengths, channel, {}), own.emission);
  optics.immersion_index =
      need("the immersion index (--immersion)", flags.immersion_index, stated.immersion_index);
  for (std::size_t from_end = rank; from_end > 0; --from_end) {
    const std::size_t count = flags.voxel.size();
    optics.voxel[rank - from_end] =
        need(rank == 3 ? "the voxel size (--voxel Z,Y,X)" : "the pixel size (--voxel Y,X)",
             from_end <= count ? Number(flags.voxel[count - from_end]) : std::nullopt,
             voxel[max_rank - from_end]);
  }
  const Microscope microscope = microscope_of(flags, own);
  if (microscope == Microscope::light_sheet)
    optics.sheet = need("the light sheet's thickness (--sheet)", flags.sheet, {});
  if (!found.lack.empty()) return found;
  optics.sample_index = flags.sample_index;
  optics.depth = flags.depth;
  if (microscope == Microscope::confocal) {
    optics.excitation =
        of_channel(flags.excitations, channel, own.excitation).value_or(optics.wavelength);
    const Number pinhole = of_channel(flags.pinholes, channel, {});
    optics.pinhole = pinhole ? *pinhole : stated_pinhole(own, stated.magnification, found);
  }
  return found;
}

std::string describe(const Optics& optics) {
  std::string text = format("%s, NA %g, %g nm, immersion %g",
                            optics.excitation > 0 ? "confocal"
                            : optics.sheet > 0    ? "light sheet"
                                                  : "widefield",
                            optics.numerical_aperture, optics.wavelength, optics.immersion_index);
  if (optics.sample_index > 0) {
    text += format(", sample %g at %g nm", optics.sample_index, optics.depth);
  }
  if (optics.excitation > 0) {
    text += format(", excited at %g nm, pinhole %.3g Airy", optics.excitation, optics.pinhole);
  }
  if (optics.sheet > 0) text += format(", sheet %g nm", optics.sheet);
  return text;
}

}  // namespace mlbpgd::cli
