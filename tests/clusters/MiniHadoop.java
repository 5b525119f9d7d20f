import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.service.Service;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.nodemanager.NodeManager;
import org.apache.hadoop.yarn.server.resourcemanager.ResourceManager;

/** A one-node Hadoop in one JVM, set up by the class path. It runs until it is killed. */
public class MiniHadoop {
    public static void main(String[] arguments) throws Exception {
        int port = Integer.parseInt(arguments[0]);
        new MiniDFSCluster.Builder(new Configuration()).nameNodePort(port).build().waitActive();
        for (Service service : new Service[] {new ResourceManager(), new NodeManager()}) {
            service.init(new YarnConfiguration());
            service.start();
        }
        System.out.println("Hadoop is up");
        Thread.currentThread().join();
    }
}
