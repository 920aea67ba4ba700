#pragma once

#include "input/parameters.h"

#include <steadyfront/plugins.h>

namespace steadyfront
{
/// Adds those of the plugins that are loaded to declarations(). Throws InputError, starting with
/// `subject`, for one outside a subsection of its own.
void declare_plugin_parameters(const std::string &subject);

/// See PluginInput::own_parameters. It reads each value through `text_of`.
std::shared_ptr<dealii::ParameterHandler>
parameters_of_plugin(const std::string &name, const Parameters &parameters,
                     const std::function<std::string(const std::string &)> &text_of);
} // namespace steadyfront
