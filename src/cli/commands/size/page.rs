//! A sizing as text, and as a page with charts.

use fwm_sizing::size::Answer;

use super::report::Report;
use crate::report::machine::{charts, describe, tables};
use crate::report::page::{Axis, Chart, Page, figure};
use crate::report::text::{counted, grouped};

impl Report<'_> {
    /// The whole of the text report, with which the HTML page also opens.
    pub fn opening(&self) -> Page {
        let title = format!("fwm size: {} at {}", self.largest.name, self.args.rate);
        let mut page = Page::new(title, self.headline());
        let mut facts = match (&self.sizing.answer, self.run()) {
            (Some(answer), _) => self.facts(answer),
            (None, run) => {
                Vec::from_iter(run.map(|run| ("Private memory", describe::private_memory(run))))
            }
        };
        let warnings = self.run().into_iter().flat_map(|run| &run.warnings);
        facts.extend(warnings.map(|warning| ("Warning", warning.clone())));
        if !facts.is_empty() {
            page.facts(facts);
        }
        if let Some(account) = self.account {
            page.text("In one pass over the inputs:");
            page.facts(account.facts());
            account.add_tables(&mut page);
        }
        if self.sizing.needs.len() > 1 {
            let rows = self.candidates().map(|candidate| {
                [
                    candidate.algorithm.to_owned(),
                    candidate.engines.map_or("-".to_owned(), grouped),
                    candidate.obstacle.unwrap_or_default(),
                ]
            });
            page.table(&["Algorithm", ">Engines", ""], rows);
        }
        if let Some(answer) = &self.sizing.answer {
            let rows = answer.assumptions.iter().map(|case| {
                let gbps = format!("{} Gbit/s", figure(case.saturated_line_gbps));
                [case.change.clone(), self.engines(case.engines), gbps]
            });
            let needs = format!(">Needs, with {}", counted(self.largest.contexts, "context"));
            page.table(
                &["Other assumption", &needs, ">This machine, saturated"],
                rows,
            );
            page.text("To repeat the run:");
            page.code(self.command(answer));
        }
        page
    }

    pub fn page(&self) -> Page {
        let mut page = self.opening();
        let answer = self.sizing.answer.as_ref();
        let profile = answer.map_or(self.largest, |answer| &answer.profile);
        if let Some(run) = self.run() {
            page.heading(format_args!("The run on {}", describe::shape(profile)));
            page.facts(describe::summary(run, self.labels()));
            answer.inspect(|answer| self.add_charts(&mut page, answer));
            charts::add(&mut page, run);
            tables::add(&mut page, run, self.labels());
        }
        describe::assumptions(&mut page, &[profile]);
        page
    }

    fn add_charts(&self, page: &mut Page, answer: &Answer) {
        let rates = [
            ("this traffic, as offered", answer.outcome.line_gbps),
            ("this traffic, at most", answer.saturated_line_gbps),
            ("64-byte frames, at most", answer.shortest_frames.line_gbps),
        ];
        let hostile = self
            .hostile(answer)
            .map(|it| ("hostile payloads, at most", it.line_gbps));
        page.chart(Chart::bars(
            "Throughput",
            Axis::linear("Line rate (Gbit/s)"),
            &[],
            rates
                .into_iter()
                .chain(hostile)
                .map(|(name, gbps)| (name, vec![gbps])),
        ));
        let algorithms =
            (self.candidates()).map(|candidate| (candidate.algorithm, candidate.engines));
        let assumptions = answer
            .assumptions
            .iter()
            .map(|case| (&*case.change, case.engines));
        let needs = algorithms
            .chain(assumptions)
            .filter_map(|(name, engines)| Some((name, vec![f64::from(engines?)])));
        page.chart(Chart::bars(
            "Engines needed, where the profile has enough",
            Axis::linear("Engines"),
            &[],
            needs,
        ));
    }
}
