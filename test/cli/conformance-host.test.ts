import { conformanceSuite } from '../conformance/suite';

conformanceSuite('--host');
