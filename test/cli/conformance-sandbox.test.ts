import { conformanceSuite } from '../conformance/suite';

conformanceSuite('--sandbox');
