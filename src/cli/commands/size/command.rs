//! The `emulate` command that repeats a sizing's run.

use clap::ValueEnum;
use fwm_sizing::size::Answer;

use super::Args;
use super::report::Report;
use crate::report::page::command_line;

impl Report<'_> {
    /// The extra options with which `emulate` repeats the answer's run. They leave out the user's
    /// own options, and the engines, contexts and algorithm. With headroom, they have the raised rate.
    pub fn further_options(&self, answer: &Answer) -> Vec<String> {
        let mut words = Vec::new();
        for (table, memory) in &answer.pins {
            words.extend(["--place".to_owned(), format!("{table}={memory}")]);
        }
        if self.goal.tried_rate() != self.goal.rate {
            words.extend(["--rate".to_owned(), self.goal.tried_rate().to_string()]);
        }
        if self.sizing.loops > 1 {
            words.extend(["--loop".to_owned(), self.sizing.loops.to_string()]);
        }
        words
    }

    pub fn command(&self, answer: &Answer) -> String {
        let Args {
            patterns,
            machine,
            inputs,
            own,
            mix,
            sensor,
            ..
        } = self.args;
        let mut words = vec!["emulate".to_owned()];
        let mut add = |option: &str, value: &dyn ToString| {
            words.extend([option.to_owned(), value.to_string()])
        };
        patterns
            .paths
            .iter()
            .for_each(|path| add("-p", &path.display()));
        patterns
            .literals
            .iter()
            .for_each(|literal| add("-e", &literal.display()));
        patterns.hex.iter().for_each(|digits| add("-x", digits));
        patterns
            .contents
            .to_possible_value()
            .filter(|_| patterns.contents != Default::default())
            .inspect(|name| add("--contents", &name.get_name()));
        patterns
            .min_length
            .inspect(|length| add("--min-length", length));
        inputs.packets.inspect(|packets| add("--packets", packets));
        add("--machine", &machine.machine);
        machine
            .settings
            .iter()
            .for_each(|(key, value)| add("--set", &format_args!("{key}={value}")));
        mix.mix.inspect(|seed| add("--mix", seed));
        for (option, path) in [("--firmware", &own.firmware), ("--tables", &own.tables)] {
            path.iter().for_each(|path| add(option, &path.display()));
        }
        for (name, range) in &own.sections {
            add("--section", &format_args!("{name}={range:?}"));
        }
        if self.goal.tried_rate() == self.goal.rate {
            add("--rate", &self.goal.rate);
        }
        sensor.flows.inspect(|flows| add("--flows", flows));
        for (name, value) in &sensor.variables {
            add("--var", &format_args!("{name}={value}"));
        }
        sensor.disable.iter().for_each(|sid| add("--disable", sid));
        if !sensor.detect {
            add("-a", &answer.algorithm);
        }
        add("--engines", &answer.profile.engines);
        add("--contexts", &answer.profile.contexts);
        words.extend(self.further_options(answer));
        let flags = [
            ("--detect", sensor.detect),
            ("-i", patterns.ignore_case),
            ("--no-wildcards", patterns.no_wildcards),
        ];
        words.extend(
            flags
                .into_iter()
                .filter(|(_, is_given)| *is_given)
                .map(|(flag, _)| flag.to_owned()),
        );
        words.extend(inputs.paths.iter().map(|path| path.display().to_string()));
        command_line(words)
    }
}
