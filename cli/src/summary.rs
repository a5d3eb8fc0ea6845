//! What a command found and did: rows for people, and the same facts as JSON.

use scanfit::{CloudInfo, Mesh, Report};
use serde_json::{Map, Value, json};

use crate::units::{count, figure};

#[derive(Default)]
pub struct Summary {
    rows: Vec<(&'static str, String)>,
    facts: Map<String, Value>,
}

impl Summary {
    /// Adds a line for people.
    pub fn row(&mut self, label: &'static str, text: impl Into<String>) {
        self.rows.push((label, text.into()));
    }

    /// Adds the members of a JSON object to the report.
    pub fn facts(&mut self, object: Value) {
        if let Value::Object(members) = object {
            self.facts.extend(members);
        }
    }

    pub fn cloud(&mut self, info: &CloudInfo) {
        let dropped = [
            (info.not_finite, "not finite"),
            (info.repeated, "repeated"),
            (info.out_of_range, "out of range"),
        ];
        let dropped = dropped
            .iter()
            .filter(|(number, _)| *number > 0)
            .map(|(number, why)| format!(", {} {why}", count(*number)));
        self.row("points", format!("{} used{}", count(info.points), dropped.collect::<String>()));
        self.row(
            "sampling",
            format!("spacing {}, noise {}", figure(info.spacing), figure(info.noise)),
        );
        self.facts(json!({
            "points": info.points,
            "dropped": {"not_finite": info.not_finite, "repeated": info.repeated, "out_of_range": info.out_of_range},
            "spacing": info.spacing,
            "noise": info.noise,
        }));
    }

    pub fn reconstruction(&mut self, mesh: &Mesh, report: &Report) {
        let (settings, topology, deviation) = (report.settings, report.topology, report.deviation);
        self.cloud(&report.cloud);
        if report.outliers > 0 {
            self.row("outliers", format!("{} of them left out", count(report.outliers)));
        }
        self.row("mesh", format!("{} triangles; {topology}", count(mesh.faces().len())));
        self.row(
            "deviation",
            format!("median {}, 99% within {}", figure(deviation.median), figure(deviation.p99)),
        );
        self.facts(json!({
            "settings": {"neighbours": settings.neighbours, "reach": settings.reach, "cell": settings.cell, "cover_tolerance": settings.cover_tolerance},
            "outliers": report.outliers,
            "vertices": mesh.vertices().len(),
            "triangles": mesh.faces().len(),
            "topology": {"components": topology.components, "genus": topology.genus, "boundary_loops": topology.boundary_loops},
            "deviation": {"median": deviation.median, "p99": deviation.p99, "max": deviation.max},
        }));
    }

    pub fn text(&self) -> String {
        self.rows.iter().map(|(label, text)| format!("{label:<11}{text}\n")).collect()
    }

    pub fn json(&self) -> String {
        format!("{:#}\n", Value::from(self.facts.clone()))
    }
}
