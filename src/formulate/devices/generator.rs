//! A dispatchable generator: equations 51 to 53.

use tieline_instances::Generator;
use tieline_instances::per_unit::BASE_KVA;
use tieline_solver::conic::Expr;
use tieline_solver::tree::Domain;

use super::{DeviceModel, Injection, write_reactive};
use crate::formulate::clusters::Cluster;
use crate::formulate::interval::{Interval, PowerBox};
use crate::formulate::writer::Writer;

struct GeneratorModel {
    rating: f64,
    tangents: [f64; 2],
}

pub fn model(generator: &Generator) -> Box<dyn DeviceModel> {
    let factors = generator.power_factors;
    Box::new(GeneratorModel {
        rating: generator.max_kva / BASE_KVA,
        tangents: [factors.tan_absorbing(), factors.tan_supplying()],
    })
}

impl DeviceModel for GeneratorModel {
    fn envelope(&self, _: &Domain, _: usize) -> PowerBox {
        let [absorbed, supplied] =
            self.tangents.map(|tangent| self.rating * tangent / tangent.hypot(1.0));
        PowerBox([Interval::new(0.0, self.rating), Interval::new(-absorbed, supplied)])
    }

    fn write(&self, writer: &mut Writer, _: &Cluster, _: &[Injection]) -> Injection {
        let p = Expr::from(writer.builder.variable_within(0.0, 1.0));
        writer.builder.nonnegative(&p);
        let q = write_reactive(writer, &p, self.tangents);
        writer.builder.second_order([1.0.into(), p.clone(), q.clone()]);
        Injection::new(p * self.rating, q * self.rating)
    }
}
