//! What papers and other programs call the columns. `docs/tables.md` lists the main words.

use crate::table::Content::{Flag, Name, Number};
use crate::table::Quantity::{
    ActivePower, Admittance, ApparentPower, Current, Impedance, Length, Ratio, ReactivePower,
    Voltage,
};
use crate::table::Wording;

const AT_BUS: &str = "bus node barra nodo end side no nr num number id index name";
const LOAD: &str = "load demand power nominal peak base carga demanda potencia \
                    at receiving to end bus node in per";
const OF_LINE: &str = "line branch br series impedance ij total in per";
const LIMIT: &str = "line branch thermal current power normal in per";

pub const BUS: Wording = Wording {
    keys: "bus node busbar barra nodo",
    fillers: "load i no nr num number id index name",
    content: Name,
};
pub const P: Wording = Wording {
    keys: "p pd pl active real ativa activa kw mw",
    fillers: LOAD,
    content: Number(ActivePower),
};
pub const Q: Wording = Wording {
    keys: "q qd ql reactive reativa reactiva kvar mvar",
    fillers: LOAD,
    content: Number(ReactivePower),
};
pub const P_GENERATED: Wording = Wording {
    keys: "pg pgen pdg generation",
    fillers: "p active real power in per",
    content: Number(ActivePower),
};
pub const Q_GENERATED: Wording = Wording {
    keys: "qg qgen qdg generation",
    fillers: "q reactive power in per",
    content: Number(ReactivePower),
};
pub const BASE_KV: Wording = Wording {
    keys: "basekv basevoltage vbase kvbase vn vnom nominalvoltage ratedvoltage kv",
    fillers: "in per",
    content: Number(Voltage),
};
pub const V_MIN: Wording =
    Wording { keys: "vmin minv minvm minvoltage", fillers: "in", content: Number(Ratio) };
pub const V_MAX: Wording =
    Wording { keys: "vmax maxv maxvm maxvoltage", fillers: "in", content: Number(Ratio) };

pub const FROM: Wording = Wording {
    keys: "from fr fb fbus fnode send sending source start origin i bus1 node1 \
           de desde origem origen inicial",
    fillers: AT_BUS,
    content: Name,
};
pub const TO: Wording = Wording {
    keys: "to tb tbus tnode rec recv receive receiving target destination end j bus2 node2 \
           para hasta destino final",
    fillers: AT_BUS,
    content: Name,
};
pub const NAME: Wording = Wording {
    keys: "line branch br section id switchno switchnumber switchid switchname \
           ramo linha linea trecho",
    fillers: "no nr num number index name",
    content: Name,
};
pub const R: Wording =
    Wording { keys: "r r1 resistance resistencia", fillers: OF_LINE, content: Number(Impedance) };
pub const X: Wording = Wording {
    keys: "x x1 reactance reatancia reactancia",
    fillers: OF_LINE,
    content: Number(Impedance),
};
pub const B: Wording = Wording {
    keys: "b susceptance charging",
    // As a word of its own, Bus is not B in µS.
    fillers: "bus line branch br total in per",
    content: Number(Admittance),
};
pub const LENGTH: Wording = Wording {
    keys: "length len l comprimento longitud",
    fillers: OF_LINE,
    content: Number(Length),
};
pub const RATIO: Wording =
    Wording { keys: "ratio", fillers: "tap turns tr", content: Number(Ratio) };
pub const MAX_A: Wording = Wording {
    keys: "imax maxi maxcurrent maximumcurrent ratedcurrent ampacity rating limit capacity",
    fillers: LIMIT,
    content: Number(Current),
};
pub const MAX_KVA: Wording = Wording {
    // The A of MATPOWER's rateA is no ampere.
    keys: "smax maxs max ratea rating limit capacity",
    fillers: LIMIT,
    content: Number(ApparentPower),
};
pub const SWITCHABLE: Wording =
    Wording { keys: "switchable hasswitch", fillers: "is", content: Flag };
pub const CLOSED: Wording = Wording {
    keys: "closed status state inservice openperclosed closedperopen onperoff estado",
    // A legend is accepted only where it agrees with the reading.
    fillers: "is initial initially normal normally switch line branch br 1closed 0open 1on 0off",
    content: Flag,
};
pub const OPEN: Wording = Wording {
    keys: "open tie",
    fillers: "is initially normally switch line branch",
    content: Flag,
};
pub const KIND: Wording =
    Wording { keys: "type kind tipo", fillers: "switch line branch", content: Name };
